import { counter, telemetry } from '../policy/telemetry.js';
import type { Retry } from './retry.js';

export const retryTelemetry = telemetry<Retry>({
  title: 'Retry',
  events: {
    RETRY: ['warn', 'Retrying'],
    SUCCESS: ['good', ({ attempt }) => `Succeeded at attempt ${attempt}`],
    ERROR: ['bad', ({ attempt }, { counted }) => `Gave up after ${counted(attempt, 'attempt')}`],
    IGNORED_ERROR: ['quiet', 'Not retried'],
  },
  eventJson: ({ attempt }, errorMessage) => ({ errorMessage, numberOfAttempts: attempt }),
  meters: {
    calls: counter('Finished calls, by outcome', ({ metrics }) => ({
      successful_without_retry: metrics.successfulWithoutRetry,
      successful_with_retry: metrics.successfulWithRetry,
      failed_without_retry: metrics.failedWithoutRetry,
      failed_with_retry: metrics.failedWithRetry,
    })),
  },
  counts: ({ metrics }, count) => ({
    succeeded: metrics.successfulWithoutRetry,
    recovered: metrics.successfulWithRetry,
    failed: metrics.failedWithRetry,
    notRetried: metrics.failedWithoutRetry,
    retries: count('RETRY'),
  }),
  series: {
    succeeded: ['good', 'first try'],
    recovered: ['warn', 'after retry'],
    failed: ['bad', 'gave up'],
    notRetried: ['quiet', 'not retried'],
  },
  headline: (rate) => [rate('retries'), 'retries/s'],
});
