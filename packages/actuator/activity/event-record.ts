import { describeError, readingOf, RefusalError, TimeLimitExceededError } from '../../core/index.js';
import type { FailureKind, ResilienceEvent } from '../../core/index.js';
import { networkCauseOf } from '../../nestjs/index.js';

/** An event of any pattern or of a fallback, with the fields that mean the same in all of them. */
export type PatternEvent = ResilienceEvent &
  Readonly<{ error?: unknown; durationMs?: number; from?: string; to?: string; reason?: string; fallback?: string }>;

/** What an error says of the upstream. A policy's refusal says nothing. */
type Diagnosis = Readonly<{ failure?: FailureKind; cause?: string }>;

/** An event that is safe to keep: an error is reduced to short lines, so that nothing it refers to is retained. */
export type EventRecord = Omit<PatternEvent, 'error'> & Diagnosis & { readonly errorMessage?: string };

/** One error passes several policies, and reading it costs more than all the rest. */
const diagnoses = new WeakMap<object, Diagnosis>();

function diagnose(error: unknown): Diagnosis {
  if (error instanceof RefusalError) return error instanceof TimeLimitExceededError ? { failure: 'timeout' } : {};
  let diagnosis = diagnoses.get(error as object);
  if (diagnosis) return diagnosis;
  const reading = readingOf(error);
  diagnosis = { failure: reading.kind, cause: networkCauseOf(error, reading) };
  if (typeof error === 'object' && error !== null) diagnoses.set(error, diagnosis);
  return diagnosis;
}

export function recordOf(event: PatternEvent): EventRecord {
  if (event.error === undefined) return event;
  const { error, ...rest } = event;
  const { failure, cause } = diagnose(error);
  // Adding a field after a spread is many times slower in Node 20.
  return { errorMessage: describeError(error), failure, cause, ...rest };
}
