import type { RateLimiter, RateLimiterConfig } from '../../core/index.js';

/** How long it takes, at most, to make up for `permits`. */
function timeToGain(permits: number, { replenishRate, limitForPeriod, limitRefreshPeriod }: RateLimiterConfig): number {
  return replenishRate === undefined
    ? Math.ceil(permits / limitForPeriod) * limitRefreshPeriod
    : (permits / replenishRate) * 1000;
}

/** UP while nobody has to wait, RATE_LIMITED once the queue takes no more calls, and UNKNOWN in between. */
export function limiterStatus({ metrics, config }: RateLimiter): 'UP' | 'RATE_LIMITED' | 'UNKNOWN' {
  const { availablePermissions, queuedCalls } = metrics;
  if (availablePermissions > 0 || queuedCalls === 0) return 'UP';
  if (queuedCalls >= config.queueCapacity) return 'RATE_LIMITED';
  const lastWait = timeToGain(-availablePermissions, config);
  const nextWait = timeToGain(config.permits - availablePermissions, config);
  // A call whose turn comes with that of the last one waiting is within the timeout too.
  return nextWait > lastWait && nextWait > config.timeoutDuration ? 'RATE_LIMITED' : 'UNKNOWN';
}
