import type { RateLimiterConfig } from './options.js';

/** A balance of permits that time refills. It is negative while future permits are reserved. */
export interface Allowance {
  /** The most that the balance can reach. */
  readonly capacity: number;
  /** Reading changes nothing. */
  balance(now: number): number;
  /** How long until the balance covers `permits`. */
  waitFor(permits: number, now: number): number;
  setBalance(balance: number, now: number): void;
}

/** Resilience4j's limiter: a fixed number of permits in each period, counted from its creation. */
export class Periods implements Allowance {
  private period = 0;
  private stored: number;

  constructor(
    public capacity: number,
    readonly length: number,
    private readonly origin: number,
  ) {
    this.stored = capacity;
  }

  balance(now: number): number {
    const passed = this.periodAt(now) - this.period;
    return passed > 0 ? Math.min(this.stored + passed * this.capacity, this.capacity) : this.stored;
  }

  waitFor(permits: number, now: number): number {
    const missing = permits - this.balance(now);
    if (missing <= 0) return 0;
    return this.origin + (this.periodAt(now) + Math.ceil(missing / this.capacity)) * this.length - now;
  }

  setBalance(balance: number, now: number): void {
    this.stored = balance;
    this.period = this.periodAt(now);
  }

  /** Applies from the next period on: those that have begun are settled at the old capacity first. */
  changeCapacity(capacity: number, now: number): void {
    this.setBalance(this.balance(now), now);
    this.capacity = capacity;
  }

  private periodAt(now: number): number {
    return Math.floor((now - this.origin) / this.length);
  }
}

/** Absorbs the rounding of a balance that grows by fractions. */
const SLACK = 1e-9;

/** Permits come back evenly, and unused ones are saved up to the capacity. */
export class TokenBucket implements Allowance {
  private stored: number;

  constructor(
    readonly capacity: number,
    private readonly perSecond: number,
    private storedAt: number,
  ) {
    this.stored = capacity;
  }

  balance(now: number): number {
    const balance = Math.min(this.stored + (Math.max(now - this.storedAt, 0) * this.perSecond) / 1000, this.capacity);
    const whole = Math.round(balance);
    return Math.abs(balance - whole) < SLACK ? whole || 0 : balance;
  }

  waitFor(permits: number, now: number): number {
    const missing = permits - this.balance(now);
    return missing <= 0 ? 0 : Math.max(Math.ceil((missing * 1000) / this.perSecond - SLACK), 1);
  }

  setBalance(balance: number, now: number): void {
    this.stored = balance;
    this.storedAt = now;
  }
}

/** A full allowance. */
export function allowanceOf(config: RateLimiterConfig, now: number): Allowance {
  return config.replenishRate === undefined
    ? new Periods(config.limitForPeriod, config.limitRefreshPeriod, now)
    : new TokenBucket(config.burstCapacity!, config.replenishRate, now);
}
