import { describeError, type ResilienceEvent } from '../../core/index.js';

/** An event of any pattern, with the fields that mean the same in all of them. */
export type PatternEvent = ResilienceEvent &
  Readonly<{ error?: unknown; durationMs?: number; from?: string; to?: string }>;

/** An event that is safe to keep: an error is reduced to one short line, so that nothing it refers to is retained. */
export type EventRecord = Omit<PatternEvent, 'error'> & { readonly errorMessage?: string };

export function recordOf(event: PatternEvent): EventRecord {
  if (event.error === undefined) return event;
  const { error, ...rest } = event;
  // Adding a field after a spread is many times slower in Node 20.
  return { errorMessage: describeError(error), ...rest };
}
