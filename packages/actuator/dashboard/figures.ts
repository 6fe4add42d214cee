// What the dashboard draws for an instance of each pattern: counts that only grow, and levels as they are now.
import {
  printable,
  type Bulkhead,
  type CircuitBreaker,
  type NamedPolicy,
  type PatternKey,
  type RateLimiter,
  type Retry,
  type TimeLimiter,
} from '../../core/index.js';
import type { InstanceCounts } from '../activity/call-counts.js';
import { readBreaker, readBulkhead, readLimiter, type BreakerReading } from '../activity/readings.js';

/** The levels of all the patterns. An instance has those of its own. */
export interface Levels extends BreakerReading {
  readonly failureRateThreshold: number;
  readonly slowCallRateThreshold: number;
  readonly since: number;
  readonly openUntil: number | undefined;
  readonly openKeys: readonly string[] | undefined;
  readonly free: number;
  readonly used: number;
  readonly capacity: number;
  readonly waiting: number;
  readonly keyCount: number;
}

export interface Figures {
  readonly counts: Readonly<Record<string, number>>;
  readonly levels: Partial<Levels>;
}

const MOST_KEYS_NAMED = 5;

const openKeysOf = (breaker: CircuitBreaker): string[] =>
  [...breaker.parts()]
    .filter(({ state }) => state === 'OPEN' || state === 'FORCED_OPEN')
    .slice(0, MOST_KEYS_NAMED)
    .map(({ key }) => printable(key!));

function circuitBreaker(breaker: CircuitBreaker, counts: InstanceCounts): Figures {
  const reading = readBreaker(breaker);
  const { failureRateThreshold, slowCallRateThreshold } = breaker.config;
  const { since, openUntil, silent } = breaker.phase;
  return {
    counts: {
      succeeded: counts.of('SUCCESS').count,
      failed: counts.of('ERROR').count,
      ignored: counts.of('IGNORED_ERROR').count,
      // A forced-open breaker publishes no event for a refusal.
      refused: counts.of('NOT_PERMITTED').count + (silent ? reading.notPermittedCalls : 0),
    },
    levels: {
      ...reading,
      failureRateThreshold,
      slowCallRateThreshold,
      since,
      openUntil: reading.state === 'OPEN' ? openUntil : undefined,
      openKeys: reading.keys && openKeysOf(breaker),
    },
  };
}

function retry({ metrics }: Retry, counts: InstanceCounts): Figures {
  return {
    counts: {
      succeeded: metrics.successfulWithoutRetry,
      recovered: metrics.successfulWithRetry,
      failed: metrics.failedWithRetry,
      notRetried: metrics.failedWithoutRetry,
      retries: counts.of('RETRY').count,
    },
    levels: {},
  };
}

function timeLimiter({ metrics }: TimeLimiter): Figures {
  return {
    counts: { succeeded: metrics.successfulCalls, failed: metrics.failedCalls, timedOut: metrics.timedOutCalls },
    levels: {},
  };
}

function rateLimiter(limiter: RateLimiter, counts: InstanceCounts): Figures {
  const { availablePermissions, queuedCalls } = readLimiter(limiter);
  const { replenishRate, burstCapacity, limitForPeriod } = limiter.config;
  const capacity = replenishRate === undefined ? limitForPeriod : burstCapacity!;
  return {
    counts: { succeeded: counts.of('SUCCESSFUL_ACQUIRE').count, refused: counts.of('FAILED_ACQUIRE').count },
    levels: {
      free: Math.max(availablePermissions, 0),
      capacity,
      waiting: queuedCalls,
      keyCount: limiter.keyCount,
    },
  };
}

function bulkhead(policy: Bulkhead, counts: InstanceCounts): Figures {
  const { availableConcurrentCalls, maxAllowedConcurrentCalls: capacity, queuedCalls } = readBulkhead(policy);
  return {
    counts: { succeeded: counts.of('CALL_PERMITTED').count, refused: counts.of('CALL_REJECTED').count },
    levels: { used: capacity - availableConcurrentCalls, capacity, waiting: queuedCalls, keyCount: policy.keyCount },
  };
}

const BY_PATTERN = { circuitBreaker, retry, timeLimiter, rateLimiter, bulkhead };

export const figuresOf = (pattern: PatternKey, policy: NamedPolicy, counts: InstanceCounts): Figures =>
  BY_PATTERN[pattern](policy as never, counts);
