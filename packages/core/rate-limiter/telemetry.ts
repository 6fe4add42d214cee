import { combine, counter, gauge, queueNote, sum, telemetry } from '../policy/telemetry.js';
import type { RateLimiter } from './rate-limiter.js';

const read = (limiter: RateLimiter) =>
  combine([limiter, ...limiter.parts()], { availablePermissions: Math.min, queuedCalls: sum });

function levels(limiter: RateLimiter) {
  const { availablePermissions, queuedCalls } = read(limiter);
  const { replenishRate, burstCapacity, limitForPeriod } = limiter.config;
  const capacity = replenishRate === undefined ? limitForPeriod : burstCapacity!;
  return { free: Math.max(availablePermissions, 0), capacity, waiting: queuedCalls, keyCount: limiter.keyCount };
}

/** UP while nobody has to wait, RATE_LIMITED once the queue takes no more calls, and UNKNOWN in between. */
function statusOf({ metrics: { availablePermissions, queuedCalls }, config }: RateLimiter) {
  if (availablePermissions > 0 || queuedCalls === 0) return 'UP';
  if (queuedCalls >= config.queueCapacity) return 'RATE_LIMITED';
  const { replenishRate: rate, limitForPeriod, limitRefreshPeriod } = config;
  const timeToGain = (permits: number) =>
    rate === undefined ? Math.ceil(permits / limitForPeriod) * limitRefreshPeriod : (permits / rate) * 1000;
  const nextWait = timeToGain(config.permits - availablePermissions);
  // A call whose turn comes with that of the last one waiting is within the timeout too.
  return nextWait > timeToGain(-availablePermissions) && nextWait > config.timeoutDuration ? 'RATE_LIMITED' : 'UNKNOWN';
}

export const rateLimiterTelemetry = telemetry<RateLimiter, typeof levels>({
  title: 'Rate limiter',
  events: {
    SUCCESSFUL_ACQUIRE: 'routine',
    FAILED_ACQUIRE: ['held', 'Call refused', 'No permit in time'],
    DRAINED: ['info', 'Permits drained'],
  },
  listsRoutine: ({ config }) => config.subscribeForEvents,
  health(limiter) {
    const { availablePermissions, queuedCalls: numberOfWaitingThreads } = read(limiter);
    const status = statusOf(limiter);
    return { status, refusing: status === 'RATE_LIMITED', details: { availablePermissions, numberOfWaitingThreads } };
  },
  meters: {
    'available.permissions': gauge('Permits that are free now', (limiter) => read(limiter).availablePermissions),
    waiting_threads: gauge('Calls that wait for a permit', (limiter) => read(limiter).queuedCalls),
    calls: counter('Calls that got a permit, and calls that were refused', (_, count) => ({
      successful: count('SUCCESSFUL_ACQUIRE'),
      failed: count('FAILED_ACQUIRE'),
    })),
  },
  counts: (_, count) => ({ succeeded: count('SUCCESSFUL_ACQUIRE'), refused: count('FAILED_ACQUIRE') }),
  levels,
  series: { succeeded: ['good', 'permitted'], refused: ['held', 'refused'] },
  headline: (rate) => [rate('succeeded'), 'permitted/s'],
  note: (now, format) => queueNote(now, format) || `${format.number(now.free)} of ${format.number(now.capacity)} free`,
});
