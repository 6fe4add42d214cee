// Every meter, under Micrometer's name. The `metrics` endpoint, Prometheus and OpenTelemetry all read this table.
import {
  CIRCUIT_STATES,
  type Bulkhead,
  type CircuitBreaker,
  type PatternKey,
  type RateLimiter,
  type Retry,
  type TimeLimiter,
} from '../../core/index.js';
import type { InstanceCounts } from '../activity/call-counts.js';
import { readBreaker, readBulkhead, readLimiter } from '../activity/readings.js';

export interface MeterDescription<P> {
  readonly type: 'gauge' | 'counter';
  readonly description: string;
  /** The label that tells an instance's values apart, if it has several. */
  readonly label?: 'kind' | 'state';
  /** One value, or one for each value of `label`, or undefined if the meter does not apply to the instance. */
  read(policy: P, counts: InstanceCounts): number | Readonly<Record<string, number>> | undefined;
}

type Table<P> = Readonly<Record<string, MeterDescription<P>>>;

/** The one meter that is a timer, and the `kind` that each event is timed under. */
export const CALL_TIMER = {
  name: 'resilience4j.circuitbreaker.calls',
  description: 'How long the calls through a breaker took',
  kinds: { SUCCESS: 'successful', ERROR: 'failed', IGNORED_ERROR: 'ignored' },
  buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
} as const;

const gauge = <P>(description: string, read: MeterDescription<P>['read'], label?: 'kind' | 'state') =>
  ({ type: 'gauge', description, read, label }) as const;
const counter = <P>(description: string, read: MeterDescription<P>['read']) =>
  ({ type: 'counter', description, read, label: 'kind' }) as const;

const circuitBreaker: Table<CircuitBreaker> = {
  state: gauge(
    '1 for the state that the breaker is in, 0 for the others',
    ({ state }) => Object.fromEntries(CIRCUIT_STATES.map((each) => [each.toLowerCase(), Number(each === state)])),
    'state',
  ),
  keys: gauge(
    'How many keys of a keyed breaker are in each state',
    (breaker) => {
      const { keys } = readBreaker(breaker);
      return keys && { closed: keys.total - keys.open - keys.halfOpen, open: keys.open, half_open: keys.halfOpen };
    },
    'state',
  ),
  'not.permitted.calls': counter('Calls that the breaker refused', (_, counts) => ({
    not_permitted: counts.of('NOT_PERMITTED').count,
  })),
  'buffered.calls': gauge(
    'Calls in the sliding window',
    (breaker) => {
      const { bufferedCalls, failedCalls } = readBreaker(breaker);
      return { successful: bufferedCalls - failedCalls, failed: failedCalls };
    },
    'kind',
  ),
  'slow.calls': gauge(
    'Slow calls in the sliding window',
    (breaker) => {
      const { slowCalls, slowFailedCalls } = readBreaker(breaker);
      return { successful: slowCalls - slowFailedCalls, failed: slowFailedCalls };
    },
    'kind',
  ),
  'failure.rate': gauge('Failed calls in percent, or -1 with too few calls', (each) => readBreaker(each).failureRate),
  'slow.call.rate': gauge('Slow calls in percent, or -1 with too few calls', (each) => readBreaker(each).slowCallRate),
};

const retry: Table<Retry> = {
  calls: counter('Finished calls, by outcome', ({ metrics }) => ({
    successful_without_retry: metrics.successfulWithoutRetry,
    successful_with_retry: metrics.successfulWithRetry,
    failed_without_retry: metrics.failedWithoutRetry,
    failed_with_retry: metrics.failedWithRetry,
  })),
};

const timeLimiter: Table<TimeLimiter> = {
  calls: counter('Finished calls, by outcome', (_, counts) => ({
    successful: counts.of('SUCCESS').count,
    failed: counts.of('ERROR').count,
    timeout: counts.of('TIMEOUT').count,
  })),
};

const rateLimiter: Table<RateLimiter> = {
  'available.permissions': gauge('Permits that are free now', (limiter) => readLimiter(limiter).availablePermissions),
  waiting_threads: gauge('Calls that wait for a permit', (limiter) => readLimiter(limiter).queuedCalls),
  calls: counter('Calls that got a permit, and calls that were refused', (_, counts) => ({
    successful: counts.of('SUCCESSFUL_ACQUIRE').count,
    failed: counts.of('FAILED_ACQUIRE').count,
  })),
};

const bulkhead: Table<Bulkhead> = {
  'available.concurrent.calls': gauge('Slots that are free now', (each) => readBulkhead(each).availableConcurrentCalls),
  'max.allowed.concurrent.calls': gauge('How many calls may run at once', ({ config }) => config.maxConcurrentCalls),
  'queue.depth': gauge('Calls that wait for a slot', (each) => readBulkhead(each).queuedCalls),
  'queue.capacity': gauge('How many calls may wait', ({ config: { queueCapacity } }) =>
    Number.isFinite(queueCapacity) ? queueCapacity : undefined,
  ),
  calls: counter('Calls that got a slot, and calls that were refused', (_, counts) => ({
    permitted: counts.of('CALL_PERMITTED').count,
    rejected: counts.of('CALL_REJECTED').count,
  })),
};

/** A meter's full name is `resilience4j.<pattern in lower case>.<key>`. */
export const METER_TABLE = { circuitBreaker, retry, timeLimiter, rateLimiter, bulkhead } satisfies Record<
  PatternKey,
  unknown
>;
