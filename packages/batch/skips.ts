import { matchesAny, nearestDistance, RetryExhaustedError, type ErrorMatcher } from '../core/index.js';
import { SkipLimitExceededError } from './errors.js';
import { isForeignFailure, isRefusal, namesFailure } from './fault.js';

/** A record that was left out. A write skip has the processor's output as `item`, and what it was made from as `input`. */
export type Skip<In = unknown, Out = In> = {
  /** The record's place in the input, from 0. */
  readonly position: number;
  readonly error: unknown;
} & (
  | { readonly phase: 'read'; readonly item?: undefined }
  | { readonly phase: 'process'; readonly item: In }
  | { readonly phase: 'write'; readonly item: Out; readonly input: In }
);

/** Says whether an error may be skipped. `skipCount` is the number of skips so far, in all phases and runs. */
export type SkipPolicy = (error: unknown, context: { phase: Skip['phase']; skipCount: number }) => boolean;

export interface SkipSettings {
  readonly name: string;
  readonly skipFor: readonly ErrorMatcher[];
  readonly noSkipFor: readonly ErrorMatcher[];
  readonly noRollbackFor: readonly ErrorMatcher[];
  readonly skipPolicy?: SkipPolicy;
  readonly skipLimit: number;
}

/** The error that a retry with `wrapOnExhausted` gave up on. */
export const unwrapped = (error: unknown): unknown => (error instanceof RetryExhaustedError ? error.cause : error);

/** Decides what may be skipped, and keeps the one budget of all phases. */
export class SkipRules {
  constructor(
    private readonly settings: SkipSettings,
    /** Committed skips, and those that wait for their transaction. */
    private skipCount: number,
    private readonly report: (culprit: string, error: unknown) => void,
  ) {}

  allows(thrown: unknown, phase: Skip['phase']): boolean {
    const processing = phase === 'process';
    if (isRefusal(thrown, processing)) return false;
    const { skipFor, noSkipFor, skipPolicy } = this.settings;
    const error = unwrapped(thrown);
    return this.ask(() => {
      const foreign = isForeignFailure(error, processing);
      const listed = foreign ? skipFor.filter((matcher) => namesFailure(matcher, error)) : skipFor;
      if (nearestDistance(error, listed) < nearestDistance(error, noSkipFor)) return true;
      if (foreign) return false;
      const answer: unknown = skipPolicy?.(error, { phase, skipCount: this.skipCount });
      // A promise is truthy, and would have every error skipped.
      if (answer instanceof Promise) throw new TypeError('it must answer at once, but returned a promise');
      return Boolean(answer);
    });
  }

  sparesTransaction(error: unknown): boolean {
    return this.ask(() => matchesAny(unwrapped(error), this.settings.noRollbackFor));
  }

  /** Takes `skip` from the budget, or throws if that is used up. */
  spend<S extends Skip>(skip: S): S {
    const { name, skipLimit } = this.settings;
    if (this.skipCount >= skipLimit) throw new SkipLimitExceededError(name, skipLimit, skip.position, skip.error);
    this.skipCount++;
    return skip;
  }

  /** A user's function that throws is reported and says no, so that the step fails with the item's own error. */
  private ask(question: () => boolean): boolean {
    try {
      return question();
    } catch (error) {
      this.report('skipPolicy or an error predicate', error);
      return false;
    }
  }
}
