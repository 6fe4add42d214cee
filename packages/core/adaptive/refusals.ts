import type { Attempt } from './attempt.js';
import { PACE } from './tuning.js';

/** What a block of attempts showed. */
export interface Block {
  /** Of first attempts. A call that is refused each time it tries counts once. */
  readonly refusedShare: number;
  /** How many got through, and the time between them. */
  readonly through: number;
  readonly gapMs: number;
  /** How most were refused. */
  readonly kind: 'throttled' | 'failed';
}

/**
 * Measures how many attempts the upstream refuses. Refusals come in spells. From the start of one spell to the start of
 * another is a whole number of a quota's periods, however long they are, so that is where a block begins and ends.
 */
export class Refusals {
  /** Answers since the last refusal. */
  unrefused = 0;
  /** The answers between the spells before that, the latest first. */
  private runs: [number, number] = [0, 0];
  private lastRefused = -Infinity;
  private block: { readonly first: Attempt; refused: number; throttled: number; retries: number } | undefined =
    undefined;

  /** How many answers in a row are to be expected, as at the start of each period. */
  get usualRun(): number {
    return Math.min(...this.runs);
  }

  /** Gives the block that this refusal ends, if it ends one. */
  refused(attempt: Attempt, throttled: boolean): Block | undefined {
    const { number, isRetry } = attempt;
    const ended = number > this.lastRefused + 1 ? this.endBlockAt(attempt) : undefined;
    this.lastRefused = Math.max(this.lastRefused, number);
    if (this.unrefused > 0) this.runs = [this.unrefused, this.runs[0]];
    this.unrefused = 0;
    const block = (this.block ??= { first: attempt, refused: 0, throttled: 0, retries: 0 });
    if (number < block.first.number) return undefined;
    block.refused++;
    block.throttled += Number(throttled);
    block.retries += Number(isRetry);
    return ended;
  }

  /** Something else has held attempts up, so their rate says nothing. */
  dropBlock(): void {
    this.block = undefined;
  }

  private endBlockAt({ number, startedAt }: Attempt): Block | undefined {
    if (!this.block) return undefined;
    const { first, refused, throttled, retries } = this.block;
    const [begun, ms] = [number - first.number, startedAt - first.startedAt];
    if (begun < PACE.block || ms <= 0) return undefined;
    this.block = undefined;
    return {
      refusedShare: (refused - retries) / (begun - retries),
      gapMs: ms / Math.max(begun - refused, 1),
      through: begun - refused,
      kind: throttled > refused / 2 ? 'throttled' : 'failed',
    };
  }
}
