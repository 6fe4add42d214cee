import { counter, telemetry } from '../policy/telemetry.js';
import type { TimeLimiter } from './time-limiter.js';

export const timeLimiterTelemetry = telemetry<TimeLimiter>({
  title: 'Time limiter',
  events: { SUCCESS: 'routine', ERROR: ['bad', 'Call failed'], TIMEOUT: ['warn', 'Timed out'] },
  meters: {
    calls: counter('Finished calls, by outcome', (_, count) => ({
      successful: count('SUCCESS'),
      failed: count('ERROR'),
      timeout: count('TIMEOUT'),
    })),
  },
  counts: ({ metrics }) => ({
    succeeded: metrics.successfulCalls,
    failed: metrics.failedCalls,
    timedOut: metrics.timedOutCalls,
  }),
  series: { succeeded: ['good', 'in time'], failed: ['bad', 'failed'], timedOut: ['warn', 'timed out'] },
  headline: (rate) => [rate('timedOut'), 'timeouts/s'],
});
