export interface WindowTotals {
  readonly calls: number;
  readonly failed: number;
  readonly slow: number;
  readonly slowFailed: number;
}

/** Totals over recent calls. Recording and reading take constant time, whatever the size. */
export interface SlidingWindow extends WindowTotals {
  /** Drops what is too old at `now`. Call it before recording or reading. */
  slideTo(now: number): void;
  record(failed: boolean, slow: boolean): void;
  /** Turns the latest success that was or was not `slow` into a failure, and says whether there was one. It searches. */
  retract(slow: boolean): boolean;
}

const FAILED = 1;
const SLOW = 2;

/** A call's outcome as a number from 0 to 3. */
export const outcomeOf = (failed: boolean, slow: boolean): number => (failed ? FAILED : 0) | (slow ? SLOW : 0);

/** The last `size` calls. */
export class CountWindow implements SlidingWindow {
  calls = 0;
  failed = 0;
  slow = 0;
  slowFailed = 0;
  private readonly outcomes: Uint8Array;
  private cursor = 0;

  constructor(size: number) {
    this.outcomes = new Uint8Array(size);
  }

  slideTo(): void {
    // Only newer calls push old ones out.
  }

  record(failed: boolean, slow: boolean): void {
    const outcome = outcomeOf(failed, slow);
    const evicted = this.outcomes[this.cursor]!;
    if (outcome !== evicted) {
      this.count(evicted, -1);
      this.count(outcome, 1);
      this.outcomes[this.cursor] = outcome;
    }
    if (this.calls < this.outcomes.length) this.calls++;
    if (++this.cursor === this.outcomes.length) this.cursor = 0;
  }

  retract(slow: boolean): boolean {
    const { outcomes } = this;
    for (let age = 1; age <= this.calls; age++) {
      const at = (this.cursor - age + outcomes.length) % outcomes.length;
      if (outcomes[at] !== outcomeOf(false, slow)) continue;
      this.count(outcomes[at], -1);
      this.count((outcomes[at] = outcomeOf(true, slow)), 1);
      return true;
    }
    return false;
  }

  private count(outcome: number, change: number): void {
    if (outcome & FAILED) this.failed += change;
    if (outcome & SLOW) this.slow += change;
    if (outcome === (FAILED | SLOW)) this.slowFailed += change;
  }
}

const COUNTERS = 4;

/** The calls of the last `seconds` seconds, in one-second buckets. */
export class TimeWindow implements SlidingWindow {
  calls = 0;
  failed = 0;
  slow = 0;
  slowFailed = 0;
  private readonly buckets: Uint32Array;
  private second = 0;
  private cursor = 0;

  constructor(private readonly seconds: number) {
    this.buckets = new Uint32Array(seconds * COUNTERS);
  }

  slideTo(now: number): void {
    const second = Math.floor(now / 1000);
    const { buckets } = this;
    let steps = Math.min(second - this.second, this.seconds);
    this.second = second;
    // Once the window is empty, every bucket is as good as any other.
    for (; steps > 0 && this.calls > 0; steps--) {
      const at = (this.cursor = (this.cursor + COUNTERS) % buckets.length);
      this.calls -= buckets[at]!;
      this.failed -= buckets[at + 1]!;
      this.slow -= buckets[at + 2]!;
      this.slowFailed -= buckets[at + 3]!;
      buckets.fill(0, at, at + COUNTERS);
    }
  }

  record(failed: boolean, slow: boolean): void {
    const { buckets, cursor } = this;
    this.calls++;
    buckets[cursor]!++;
    if (failed) {
      this.failed++;
      buckets[cursor + 1]!++;
    }
    if (slow) {
      this.slow++;
      buckets[cursor + 2]!++;
    }
    if (slow && failed) {
      this.slowFailed++;
      buckets[cursor + 3]!++;
    }
  }

  retract(slow: boolean): boolean {
    const { buckets } = this;
    for (let age = 0; age < this.seconds; age++) {
      const at = (this.cursor - age * COUNTERS + buckets.length) % buckets.length;
      const slowSuccesses = buckets[at + 2]! - buckets[at + 3]!;
      if ((slow ? slowSuccesses : buckets[at]! - buckets[at + 1]! - slowSuccesses) === 0) continue;
      this.failed++;
      buckets[at + 1]!++;
      if (slow) {
        this.slowFailed++;
        buckets[at + 3]!++;
      }
      return true;
    }
    return false;
  }
}
