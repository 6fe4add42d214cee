import type { Span } from '@opentelemetry/api';
import { PATTERN_KEYS, patterns, propertyOf, type NamedPolicy, type PatternKey } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import { recordOf, type EventRecord, type PatternEvent } from '../activity/event-record.js';
import type { ObservedApp } from '../observed-app.js';
import { loadOpenTelemetry } from '../peers.js';
import { SCOPE } from './open-telemetry.js';
import { RecentSpans } from './recent-spans.js';

const ATTRIBUTES = {
  name: 'resilience4j.name',
  key: 'resilience4j.key',
  errorMessage: 'resilience4j.error',
  cause: 'resilience4j.cause',
  durationMs: 'resilience4j.duration_ms',
  attempt: 'resilience4j.attempt',
  waitMs: 'resilience4j.wait_ms',
  reason: 'resilience4j.reason',
  from: 'resilience4j.from_state',
  to: 'resilience4j.to_state',
  failureRate: 'resilience4j.failure_rate',
  slowCallRate: 'resilience4j.slow_call_rate',
  method: 'resilience4j.method',
  fallback: 'resilience4j.fallback',
};

/** The name and attributes that an event has on a span. */
function spanEventOf(source: string, event: PatternEvent): [string, Record<string, string | number>] {
  const record = recordOf(event);
  const attributes = Object.entries(ATTRIBUTES).flatMap(([field, attribute]) => {
    const value = record[field as keyof EventRecord];
    return value === undefined ? [] : [[attribute, value] as const];
  });
  return [`resilience4j.${source}.${record.type}`.toLowerCase(), Object.fromEntries(attributes)];
}

/** Listeners run in the async context of the call that caused the event, so the active span is that call's. */
export function addSpanEvents({ wiring }: ObservedApp): void {
  const { trace, ROOT_CONTEXT } = loadOpenTelemetry();

  function addTo(span: Span | undefined, source: string, event: PatternEvent): void {
    if (span?.isRecording()) span.addEvent(...spanEventOf(source, event));
  }

  /** A span that has ended takes no events, so the transition then gets one of its own, in the same trace. */
  function addTransition(cause: Span | undefined, pattern: PatternKey, event: PatternEvent): void {
    if (cause?.isRecording()) return addTo(cause, pattern, event);
    const [name, attributes] = spanEventOf(pattern, event);
    const parent = cause ? trace.setSpan(ROOT_CONTEXT, cause) : ROOT_CONTEXT;
    const span = trace.getTracer(SCOPE).startSpan(name, { attributes }, parent);
    span.addEvent(name, attributes);
    span.end();
  }

  /** A shared instance changes its state when the store answers, which is outside the call that caused it. */
  function listenerFor(policy: NamedPolicy, pattern: PatternKey): (event: PatternEvent) => void {
    const { events, states } = patterns[pattern].telemetry;
    const recent = new RecentSpans();
    return (event) => {
      const kind = events[event.type];
      const isShared = states && propertyOf(policy.config, 'shared') === true;
      if (kind === 'routine' && !isShared) return;
      const active = trace.getActiveSpan();
      if (isShared && kind === 'transition') {
        const cause = recent.take(event);
        return addTransition(active?.isRecording() ? active : cause, pattern, event);
      }
      if (isShared && active && event.durationMs !== undefined) recent.note(event, active, kind !== 'routine');
      if (kind !== 'routine') addTo(active ?? recent.peek(event), pattern, event);
    };
  }

  for (const pattern of PATTERN_KEYS) {
    eachInstance<NamedPolicy>(wiring.registries[pattern], (policy) =>
      policy.events.onEvent(listenerFor(policy, pattern)),
    );
  }
  wiring.fallbackEvents.onEvent((event) => addTo(trace.getActiveSpan(), 'fallback', event));
}
