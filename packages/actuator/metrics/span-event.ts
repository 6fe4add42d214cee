import type { PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';

const ATTRIBUTES = {
  name: 'resilience4j.name',
  key: 'resilience4j.key',
  errorMessage: 'resilience4j.error',
  durationMs: 'resilience4j.duration_ms',
  attempt: 'resilience4j.attempt',
  waitMs: 'resilience4j.wait_ms',
  reason: 'resilience4j.reason',
  from: 'resilience4j.from_state',
  to: 'resilience4j.to_state',
  failureRate: 'resilience4j.failure_rate',
  slowCallRate: 'resilience4j.slow_call_rate',
} satisfies Partial<Record<keyof EventRecord, string>>;

/** The name and attributes that an event has on a span. */
export function spanEventOf(pattern: PatternKey, record: EventRecord): [string, Record<string, string | number>] {
  const attributes = Object.entries(ATTRIBUTES).flatMap(([field, attribute]) => {
    const value = record[field as keyof typeof ATTRIBUTES];
    return value === undefined ? [] : [[attribute, value] as const];
  });
  return [`resilience4j.${pattern}.${record.type}`.toLowerCase(), Object.fromEntries(attributes)];
}
