import type { FullConditions } from './conditions.js';

/** A quota's period is long enough to allow this many attempts. */
const SMALLEST_QUOTA = 5;

/** Counts attempts against the upstream's quota, in fixed periods or with a token bucket. */
export class Quota {
  private period = -1;
  private used = 0;
  private tokens = Infinity;
  private filledAt = 0;

  constructor(private readonly periodMs: number) {}

  /** Undefined if the attempt may pass. Otherwise the time until one may, or a period if none ever will. */
  refusal({ quota, quotaBurst }: FullConditions, time: number): number | undefined {
    const waitMs =
      quotaBurst > 0 && quota < Infinity ? this.takeToken(quota, quotaBurst, time) : this.countInPeriod(quota, time);
    return quota === 0 ? this.periodMs : waitMs;
  }

  private takeToken(perSecond: number, burst: number, time: number): number | undefined {
    // A burst that ramps up from 0 passes through fractions of a token.
    this.tokens = Math.min(Math.max(burst, 1), this.tokens + (perSecond * (time - this.filledAt)) / 1000);
    this.filledAt = time;
    if (this.tokens < 1) return (1000 * (1 - this.tokens)) / perSecond;
    this.tokens--;
    return undefined;
  }

  private countInPeriod(perSecond: number, time: number): number | undefined {
    const seconds = Math.max(this.periodMs / 1000, SMALLEST_QUOTA / perSecond);
    const period = Math.floor(time / 1000 / seconds);
    if (period !== this.period) this.used = 0;
    this.period = period;
    if (perSecond === 0 || ++this.used <= Math.round(perSecond * seconds)) return undefined;
    return 1000 * seconds * (period + 1) - time;
  }
}
