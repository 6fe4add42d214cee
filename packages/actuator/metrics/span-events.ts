import { patterns, type PatternKey } from '../../core/index.js';
import { recordOf, type EventRecord } from '../activity/event-record.js';
import { listenToAll } from '../activity/per-instance.js';
import type { ObservedApp } from '../observed-app.js';
import { loadOpenTelemetry } from '../peers.js';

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
};

/** The name and attributes that an event has on a span. */
function spanEventOf(pattern: PatternKey, record: EventRecord): [string, Record<string, string | number>] {
  const attributes = Object.entries(ATTRIBUTES).flatMap(([field, attribute]) => {
    const value = record[field as keyof EventRecord];
    return value === undefined ? [] : [[attribute, value] as const];
  });
  return [`resilience4j.${pattern}.${record.type}`.toLowerCase(), Object.fromEntries(attributes)];
}

/** Listeners run in the async context of the call that caused the event, so the active span is that call's. */
export function addSpanEvents(app: ObservedApp): void {
  const { trace } = loadOpenTelemetry();
  listenToAll(app.wiring.registries, (_, pattern) => (event) => {
    const span = patterns[pattern].telemetry.events[event.type] === 'routine' ? undefined : trace.getActiveSpan();
    if (span?.isRecording()) span.addEvent(...spanEventOf(pattern, recordOf(event)));
  });
}
