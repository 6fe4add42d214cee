/**
 * What an attempt showed of the upstream. An error that the upstream chose to give, such as a 404, is `answered`. It is
 * `abandoned` if its caller left after a real wait, and `silent` when it says nothing, as a bug does.
 */
export type Outcome = 'answered' | 'timedOut' | 'abandoned' | 'failed' | 'throttled' | 'silent';

/** The wait for an answer was ended, by a time limit or by the caller. */
export const waitedInVain = (outcome: Outcome): boolean => outcome === 'timedOut' || outcome === 'abandoned';

/** One run of the method, as the judges know it. Times leave out the pauses of this process. */
export interface Attempt {
  /** Attempts are numbered in the order they began. */
  readonly number: number;
  readonly startedAt: number;
  /** How long this process had stood still, in all, before it began. */
  readonly pausedBefore: number;
  /** How many were in flight as it began, itself included. Under a limit below one, that limit. */
  readonly crowd: number;
  /** Its call has failed before, so another failure may be that call's own. */
  readonly isRetry: boolean;
}
