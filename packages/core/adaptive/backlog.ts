/** A queue stays short until no call has been shed for this many periods. */
const CALM_PERIODS = 8;

/**
 * Tells a burst from an overload. A burst's queue shrinks, so its calls may wait for as long as their deadline allows. A
 * queue that goes on growing only makes every answer late, so it is standing, and is kept short.
 */
export class Backlog {
  private standingUntil = -Infinity;
  /** The length of the queue at the start of this period, since which it has not been empty. */
  private mark: { readonly at: number; readonly length: number } | undefined = undefined;

  /** Hears of a call that wants to wait behind `ahead` others. */
  isStanding(now: number, ahead: number, periodMs: number): boolean {
    const { mark } = this;
    if (ahead === 0) this.mark = undefined;
    else if (!mark || now - mark.at >= periodMs) {
      // The first period may hold the burst itself, so it proves nothing.
      if (mark && ahead > mark.length) this.keepShort(now, periodMs);
      this.mark = { at: now, length: mark ? ahead : Infinity };
    }
    return now < this.standingUntil;
  }

  keepShort(now: number, periodMs: number): void {
    this.standingUntil = now + CALM_PERIODS * periodMs;
  }
}
