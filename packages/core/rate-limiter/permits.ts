import type { Gate, Owner } from '../store/gate.js';
import { allowanceOf, Periods, type Allowance } from './allowance.js';
import type { RateLimiterConfig } from './options.js';
import type { PermitQueue, Turn } from './permit-queue.js';

/** A call that is `granted` has its permits, to use after `waitMs`. One that is not would have had to wait so long. */
export type Reservation = Turn & { readonly granted: boolean; readonly waitMs: number };

export const AT_ONCE: Reservation = { granted: true, waitMs: 0, at: 0 };

/** A rate limiter's state. */
export interface Permits extends Gate<Reservation> {
  /** Uses up the permits that are available now, and returns how many they were. */
  drain(): number;
  reset(): void;
  reconfigured(previous: RateLimiterConfig): void;
}

export class LocalPermits implements Permits {
  /** Numbers the reservations. Only the latest can be refunded: later ones were timed to come after it. */
  reservations = 0;
  private allowance: Allowance;

  constructor(
    readonly owner: Owner<RateLimiterConfig>,
    readonly queue: PermitQueue,
  ) {
    this.allowance = allowanceOf(owner.config, owner.clock.now());
  }

  get balance(): number {
    return this.allowance.balance(this.owner.clock.now());
  }

  /** Evicting a key that is out of permits would hand it new ones. */
  get inUse(): boolean {
    return this.queue.size > 0 || this.balance < this.owner.config.permits;
  }

  /** A caller that does its own waiting needs no room in the queue. */
  tryAcquire(permits = this.owner.config.permits, queues = true): Reservation {
    const { config, clock } = this.owner;
    const now = clock.now();
    const waitMs = this.allowance.waitFor(permits, now);
    const granted = waitMs <= config.timeoutDuration && (!queues || this.queue.accepts(waitMs, config.queueCapacity));
    if (!granted) return { granted, waitMs, at: now + waitMs };
    const reservation = this.take(permits, now);
    if (waitMs === 0 && this.queue.size === 0) return AT_ONCE;
    return { granted, waitMs, at: now + waitMs, refund: this.refund.bind(this, reservation, permits) };
  }

  drain(): number {
    const now = this.owner.clock.now();
    const permits = Math.max(this.allowance.balance(now), 0);
    this.take(permits, now);
    return permits;
  }

  /** Starts afresh: full unless given a `balance`, in a period that began `periodAgeMs` ago. */
  reset(balance?: number, periodAgeMs = 0): void {
    const now = this.owner.clock.now();
    this.allowance = allowanceOf(this.owner.config, now - periodAgeMs);
    if (balance !== undefined) this.allowance.setBalance(balance, now);
    this.reservations++;
  }

  /** What has been used stays used, so a reload grants no extra burst. */
  reconfigured(previous: RateLimiterConfig): void {
    const { allowance } = this;
    const { config, clock } = this.owner;
    const samePeriods = config.replenishRate === undefined && config.limitRefreshPeriod === previous.limitRefreshPeriod;
    const now = clock.now();
    // A configured limiter exists before code has had its say, and must not keep the permits of a default limit.
    if (this.reservations === 0) this.allowance = allowanceOf(config, now);
    else if (samePeriods && allowance instanceof Periods) allowance.changeCapacity(config.limitForPeriod, now);
    else {
      this.allowance = allowanceOf(config, now);
      this.allowance.setBalance(Math.min(allowance.balance(now), this.allowance.capacity), now);
    }
    // Left at their old pace, waiters would hold newer calls back and then start with all of them at once.
    if (!config.shared) this.queue.hasten((behind) => now + this.allowance.waitFor(-behind * previous.permits, now));
  }

  private take(permits: number, now: number): number {
    this.allowance.setBalance(this.allowance.balance(now) - permits, now);
    return ++this.reservations;
  }

  private refund(reservation: number, permits: number): void {
    if (reservation !== this.reservations) return;
    this.reservations--;
    const now = this.owner.clock.now();
    this.allowance.setBalance(Math.min(this.allowance.balance(now) + permits, this.allowance.capacity), now);
  }
}
