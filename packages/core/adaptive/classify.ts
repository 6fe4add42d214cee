import { RefusalError } from '../errors/errors.js';
import { isTransient } from '../failures/failure.js';
import { matchesAny } from '../failures/matching.js';
import { readingOf } from '../failures/reading.js';
import type { Outcome } from './attempt.js';
import type { AdaptiveConfig } from './options.js';

/**
 * What an attempt's error says about the upstream. One that was `cancelled` timed out, or its caller left. Unless it
 * `waited`, its caller or its time in the queue left it too little for a timeout to mean anything.
 */
export function outcomeOf(config: AdaptiveConfig, error: unknown, cancelled: boolean, waited: boolean): Outcome {
  const { kind, source } = readingOf(error);
  if (cancelled) return waited ? (kind === 'timeout' ? 'timedOut' : 'abandoned') : 'silent';
  // A policy further in refused, so the upstream was not asked.
  if (kind === 'bug' || (source instanceof RefusalError && kind !== 'timeout')) return 'silent';
  // A conflict is between two callers of an upstream that works.
  if (kind === 'permanent' || kind === 'conflict' || matchesAny(error, config.ignoreExceptions)) return 'answered';
  if (kind === 'timeout' && waited) return 'timedOut';
  return kind === 'throttled' ? 'throttled' : 'failed';
}

export function isWorthRetrying({ ignoreExceptions, retryExceptions }: AdaptiveConfig, error: unknown): boolean {
  if (matchesAny(error, ignoreExceptions)) return false;
  const reading = readingOf(error);
  const refused = reading.source instanceof RefusalError && reading.kind !== 'timeout';
  return (isTransient(reading) && !refused) || matchesAny(error, retryExceptions);
}
