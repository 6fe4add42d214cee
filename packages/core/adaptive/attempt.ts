/**
 * What an attempt showed of the upstream. It is `silent` when it says nothing, as a 404 or an abort does,
 * and `unobserved` when this process stood still for most of it.
 */
export type Outcome = 'answered' | 'failed' | 'throttled' | 'silent' | 'unobserved';

/** One run of the method, as the judges know it. Times leave out the pauses of this process. */
export interface Attempt {
  /** Attempts are numbered in the order they began. */
  readonly number: number;
  readonly startedAt: number;
  /** How long this process had stood still, in all, before it began. */
  readonly pausedBefore: number;
  /** How many others were in flight as it began. */
  readonly crowd: number;
  /** The round that counts it, if any. */
  round: object | undefined;
  /** It began just after a cut, so that there should be no queue in front of it. */
  unqueued: boolean;
}
