import {
  BulkheadFullError,
  CallShedError,
  RequestNotPermittedError,
  ResilienceShutdownError,
  StoreUnavailableError,
} from '../errors/errors.js';
import { matchesAny, namesError } from '../failures/matching.js';
import { readingOf } from '../failures/reading.js';
import type { CircuitBreakerConfig } from './options.js';

/** How a call counts, named as the event that announces it. */
export type Verdict = 'SUCCESS' | 'ERROR' | 'IGNORED_ERROR';

/** These come from our own side, and say nothing about the health of what was to be called. */
const LOCAL = [
  RequestNotPermittedError,
  BulkheadFullError,
  CallShedError,
  ResilienceShutdownError,
  StoreUnavailableError,
];

export function classifyError(config: CircuitBreakerConfig, error: unknown): Verdict {
  const { recordExceptions, recordFailurePredicate } = config;
  if (matchesAny(error, config.ignoreExceptions) || config.ignoreExceptionPredicate?.(error)) return 'IGNORED_ERROR';
  if (LOCAL.some((kind) => error instanceof kind))
    return namesError(error, recordExceptions) ? 'ERROR' : 'IGNORED_ERROR';
  const recorded =
    recordExceptions.length > 0 || recordFailurePredicate
      ? matchesAny(error, recordExceptions) || recordFailurePredicate?.(error)
      : readingOf(error).answer !== 'wrongRequest';
  return recorded ? 'ERROR' : 'SUCCESS';
}

export function classifyResult(config: CircuitBreakerConfig, result: unknown): Verdict {
  return config.recordResultPredicate?.(result) ? 'ERROR' : 'SUCCESS';
}
