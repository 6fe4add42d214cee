import type { HedgeConfig } from './options.js';

type Limits = HedgeConfig['budget'];

/** Calls earn hedges. Over any stretch of time, there are no more than `ratio` for each call, and `burst` besides. */
export class HedgeBudget {
  /** Counted down from `burst`, so that a reload's new `burst` applies at once. */
  private spent = 0;

  /** What calls in flight have earned is kept on top of `burst`, or a large batch could hedge no more than a small one. */
  earn({ ratio }: Limits, inFlight: number): void {
    this.spent = Math.max(this.spent - ratio, -ratio * inFlight);
  }

  trySpend({ burst }: Limits): boolean {
    // The slack absorbs rounding.
    if (this.spent + 1 > burst + 1e-9) return false;
    this.spent++;
    return true;
  }
}
