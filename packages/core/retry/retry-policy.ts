import type { AttemptOutcome, CallContext } from '../call/contract.js';
import { errorDistance, NO_MATCH, type ErrorMatcher } from '../failures/matching.js';
import { describeValue } from '../errors/text.js';
import { parseDuration, type Duration } from '../options/duration.js';

/** Where a call stands after an attempt that could be retried. */
export interface RetryProgress extends AttemptOutcome {
  /** Attempts made so far. */
  readonly attempts: number;
  /** Milliseconds since the first attempt began. */
  readonly elapsedMs: number;
  readonly context: CallContext;
}

/** Answers whether another attempt may follow. */
export type RetryPolicy = (progress: RetryProgress) => boolean;

const never: RetryPolicy = () => false;

/** Ready-made retry policies, and ways to combine them. */
export const RetryPolicies = {
  always: (): RetryPolicy => () => true,

  never: (): RetryPolicy => never,

  /** Allows `count` attempts in all. */
  maxAttempts(count: number): RetryPolicy {
    if (!(count >= 1)) throw new RangeError(`maxAttempts() takes 1 or more, but got ${describeValue(count)}.`);
    return ({ attempts }) => attempts < count;
  },

  /** Allows another attempt until `duration` has passed since the first began. */
  timeout(duration: Duration): RetryPolicy {
    const ms = parseDuration(duration);
    if (ms === undefined)
      throw new RangeError(`timeout() takes a duration such as '2s', but got ${describeValue(duration)}.`);
    return ({ elapsedMs }) => elapsedMs < ms;
  },

  /** Retries while every policy agrees. */
  all:
    (...policies: readonly RetryPolicy[]): RetryPolicy =>
    (progress) =>
      policies.every((policy) => policy(progress)),

  /** Retries while any policy agrees. */
  any:
    (...policies: readonly RetryPolicy[]): RetryPolicy =>
    (progress) =>
      policies.some((policy) => policy(progress)),

  /** Asks the policy of the nearest matching error. Other errors and retried results go to `otherwise`: no retry, by default. */
  byError(cases: Iterable<readonly [ErrorMatcher, RetryPolicy]>, otherwise: RetryPolicy = never): RetryPolicy {
    const entries = [...cases];
    return (progress) => {
      let [chosen, nearest] = [otherwise, NO_MATCH];
      for (const [matcher, policy] of progress.failed ? entries : []) {
        const distance = errorDistance(progress.error, matcher);
        if (distance < nearest) [chosen, nearest] = [policy, distance];
      }
      return chosen(progress);
    };
  },
} as const;
