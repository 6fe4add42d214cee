import type { PatternKey } from '../../core/index.js';
import type { EventRecord } from '../activity/event-record.js';

/** An event under Resilience4j's field names. There, a field that does not apply is null. */
export function eventJson(pattern: PatternKey, record: EventRecord): object {
  const { name, type, time, key, errorMessage = null, durationMs, from, to, attempt } = record;
  const json = { [`${pattern}Name`]: name, type, creationTime: new Date(time).toISOString(), key };
  if (pattern === 'retry') return { ...json, errorMessage, numberOfAttempts: attempt };
  if (pattern !== 'circuitBreaker') return json;
  const durationInMs = durationMs === undefined ? null : Math.round(durationMs);
  return { ...json, errorMessage, durationInMs, stateTransition: from ? `${from}_TO_${to}` : null };
}
