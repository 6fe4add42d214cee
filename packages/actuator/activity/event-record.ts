import {
  describeError,
  type BulkheadEvent,
  type CircuitBreakerEvent,
  type CircuitState,
  type RateLimiterEvent,
  type ResilienceEvent,
  type RetryEvent,
  type TimeLimiterEvent,
} from '../../core/index.js';

export type PatternEvent = BulkheadEvent | CircuitBreakerEvent | RateLimiterEvent | RetryEvent | TimeLimiterEvent;

/** An event that is safe to keep: an error is reduced to one short line, so that nothing it refers to is retained. */
export interface EventRecord extends ResilienceEvent<PatternEvent['type']> {
  readonly errorMessage?: string;
  readonly durationMs?: number;
  readonly attempt?: number;
  readonly waitMs?: number;
  readonly reason?: string;
  readonly from?: CircuitState;
  readonly to?: CircuitState;
  readonly failureRate?: number;
  readonly slowCallRate?: number;
}

export function recordOf(event: PatternEvent): EventRecord {
  if (!('error' in event) || event.error === undefined) return event;
  const { error, ...rest } = event;
  // Adding a field after a spread is many times slower in Node 20.
  return { errorMessage: describeError(error), ...rest };
}

/** Whether every healthy call brings such an event. A retry's SUCCESS is news: it comes only after a failure. */
export function isRoutine(event: EventRecord): boolean {
  const { type } = event;
  if (type === 'SUCCESS') return event.attempt === undefined;
  return type === 'SUCCESSFUL_ACQUIRE' || type === 'CALL_PERMITTED' || type === 'CALL_FINISHED';
}
