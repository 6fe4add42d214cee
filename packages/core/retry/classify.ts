import {
  CallNotPermittedError,
  CallShedError,
  ResilienceShutdownError,
  RetryExhaustedError,
  RetryVetoedError,
} from '../errors/errors.js';
import { layerDistance, matchesAny, namesError, NO_MATCH } from '../failures/matching.js';
import { layersOf, surfaceOf, type Reading } from '../failures/reading.js';
import type { RetryConfig } from './options.js';

/** Each of these is a decision to stop that some policy has already taken. */
const FINAL = [CallNotPermittedError, CallShedError, RetryExhaustedError, RetryVetoedError, ResilienceShutdownError];

/** Spring Retry's rule: the first error in the chain that either list matches decides, by the nearer class. */
function springVerdict({ retryFor, noRetryFor, traverseCauses }: RetryConfig, error: unknown): boolean | undefined {
  if (retryFor.length === 0 && noRetryFor.length === 0) return undefined;
  for (const each of traverseCauses ? layersOf(error) : [surfaceOf(error)]) {
    const [included, excluded] = [layerDistance(each, retryFor), layerDistance(each, noRetryFor)];
    if (included !== NO_MATCH || excluded !== NO_MATCH) return included < excluded;
  }
  return undefined;
}

export function isRetryable(config: RetryConfig, error: unknown, reading: Reading): boolean {
  const { retryExceptions, retryFor, retryExceptionPredicate } = config;
  if (matchesAny(error, config.ignoreExceptions)) return false;
  if (FINAL.some((kind) => error instanceof kind)) return namesError(error, [...retryExceptions, ...retryFor]);
  const verdict = springVerdict(config, error);
  if (verdict !== undefined) return verdict;
  if (retryExceptions.length > 0 || retryFor.length > 0 || retryExceptionPredicate) {
    return matchesAny(error, retryExceptions) || Boolean(retryExceptionPredicate?.(error));
  }
  return config.policy !== undefined || reading.answer === undefined;
}

export function isRecoverable({ notRecoverable }: RetryConfig, error: unknown): boolean {
  return (
    notRecoverable.length === 0 || layersOf(error).every((each) => layerDistance(each, notRecoverable) === NO_MATCH)
  );
}
