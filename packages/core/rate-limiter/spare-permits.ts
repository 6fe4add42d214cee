import type { SpareGrant, UnusedPermits } from '../store/shared-state.js';
import type { Timer } from '../time/clock.js';
import { systemClock } from '../time/system-clock.js';

/** How long spare permits are kept, and so how close together calls must come to make them worth taking. */
const HOLD_MS = 10;
/** So many calls must have come that close together. */
const LEAST_STREAK = 4;
const MOST_CALLS = 32;

/**
 * Permits that a busy limiter has taken from the store ahead of its next calls, which then need no
 * round trip. It goes by real time, as the store does.
 */
export class SparePermits {
  /** How many calls they will serve. */
  calls = 0;
  private permitsPerCall = 0;
  private takenAt = '';
  private until = 0;
  private timer: Timer | undefined = undefined;
  private lastCallAt = -Infinity;
  private streak = 0;
  private asking = false;

  /** `expired` must `release` them. */
  constructor(private readonly expired: () => void) {}

  get permits(): number {
    return this.calls * this.permitsPerCall;
  }

  /** Notes a call, and says whether they can serve it. */
  cover(permitsPerCall: number): boolean {
    const now = systemClock.now();
    this.streak = now - this.lastCallAt < HOLD_MS ? this.streak + 1 : 1;
    this.lastCallAt = now;
    if (this.calls > 0 && (now >= this.until || permitsPerCall !== this.permitsPerCall)) this.expired();
    return this.calls > 0;
  }

  use(): void {
    if (--this.calls === 0) this.timer?.cancel();
  }

  /** For how many calls the next request should ask. One that asks must be followed by `receive`. */
  wanted(): number | undefined {
    if (this.asking || this.calls > 0 || this.streak < LEAST_STREAK) return undefined;
    this.asking = true;
    return Math.min(this.streak, MOST_CALLS);
  }

  /** `periodEnd` is the earliest that the period they belong to can end. */
  receive(grant: SpareGrant | undefined, permitsPerCall: number, periodEnd: number): void {
    this.asking = false;
    if (!grant) return;
    const now = systemClock.now();
    ({ calls: this.calls, takenAt: this.takenAt } = grant);
    this.permitsPerCall = permitsPerCall;
    this.until = Math.min(now + HOLD_MS, periodEnd);
    this.timer = systemClock.setTimer(this.expired, this.until - now, false);
  }

  /** Gives up those that are left. Having taken too many, it starts small again. */
  release(): UnusedPermits | undefined {
    const { permits, takenAt } = this;
    if (permits === 0) return undefined;
    this.timer?.cancel();
    this.calls = this.streak = 0;
    return { permits, takenAt };
  }
}
