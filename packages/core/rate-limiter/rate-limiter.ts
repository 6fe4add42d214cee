import type { Step } from '../call/call.js';
import type { Scope } from '../call/scope.js';
import { RequestNotPermittedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import { blamingStore } from '../store/refusal.js';
import { allowanceOf, Periods, type Allowance } from './allowance.js';
import { RateLimiterEvents, type RateLimiterEvent } from './events.js';
import { rateLimiterPattern, type CallOutcome, type RateLimiterConfig, type RateLimiterOptions } from './options.js';
import { PermitQueue } from './permit-queue.js';
import { SharedAllowance } from './shared-allowance.js';

export interface RateLimiterMetrics {
  /** Negative while future permits are reserved. */
  readonly availablePermissions: number;
  readonly queuedCalls: number;
}

/** Limits how often calls start. Waiting calls are served first in, first out. */
export class RateLimiter extends KeyedPolicy<RateLimiterConfig, RateLimiterEvent, RateLimiterEvents> {
  /** In a shared limiter: the fleet's as last seen, from which this process goes on if the store is lost. */
  private allowance: Allowance;
  private fleet: SharedAllowance | undefined = undefined;
  private readonly queue: PermitQueue;
  /** Numbers the reservations. Only the latest can be refunded: later ones were timed to come after it. */
  private reservations = 0;

  constructor(name: string, options: RateLimiterOptions = {}, environment: PolicyEnvironment = {}) {
    super(rateLimiterPattern, RateLimiterEvents, name, options, environment);
    this.allowance = allowanceOf(this.config, this.clock.now());
    this.queue = new PermitQueue(this.scheduler, name);
    this.share();
  }

  get metrics(): RateLimiterMetrics {
    if (this.key === undefined) this.fleet?.metricsRead();
    return { availablePermissions: Math.floor(this.allowance.balance(this.clock.now())), queuedCalls: this.queue.size };
  }

  /**
   * Reserves permits without waiting. Returns the milliseconds until they may be used, or -1 if that
   * exceeds the timeout. A shared limiter cannot answer at once, and throws.
   */
  reservePermission(permits = 1): number {
    this.assertCount('reservePermission', permits);
    if (this.fleet) {
      throw new TypeError(`${this.label} is shared, so its permits take a round trip to the store; use execute().`);
    }
    const now = this.clock.now();
    const wait = this.allowance.waitFor(permits, now);
    const granted = wait <= this.config.timeoutDuration;
    if (granted) this.take(permits, now);
    this.announce(granted ? 'SUCCESSFUL_ACQUIRE' : 'FAILED_ACQUIRE', permits);
    return granted ? wait : -1;
  }

  /** Sets `limitForPeriod` from the next period on, for every key too, until the configuration is next reloaded. */
  changeLimitForPeriod(limitForPeriod: number): void {
    this.assertCount('changeLimitForPeriod', limitForPeriod);
    if (!(this.allowance instanceof Periods)) {
      throw new TypeError(`${this.label} is a token bucket and has no periods; change its replenishRate instead.`);
    }
    const { whole } = this;
    for (const each of [whole, ...whole.parts()]) each.reservations++;
    whole.reconfigure({ ...this.config, limitForPeriod });
  }

  /** Uses up the permits that are available now. */
  drainPermissions(): void {
    const now = this.clock.now();
    const permits = Math.max(this.allowance.balance(now), 0);
    this.take(permits, now);
    this.fleet?.apply('drain');
    this.announce('DRAINED', Math.floor(permits));
  }

  /** Refills the permits, for every key too. Calls that are waiting keep their turn. */
  reset(): void {
    this.allowance = allowanceOf(this.config, this.clock.now());
    this.reservations++;
    this.fleet?.apply('reset');
    this.resetParts();
  }

  /** @internal */
  run(scope: Scope, next: Step): Promise<unknown> {
    this.noteCaller(scope);
    return this.fleet ? this.runShared(this.fleet, scope, next) : this.runAlone(scope, next);
  }

  /** @internal How many more calls may wait. */
  get queueRoom(): number {
    return this.scheduler.skipsWaits ? Infinity : Math.max(this.config.queueCapacity - this.queue.size, 0);
  }

  /** @internal Takes over the fleet's balance, and its periods. */
  adopt(balance: number, periodAgeMs: number): void {
    const now = this.clock.now();
    this.allowance = allowanceOf(this.config, now - periodAgeMs);
    this.allowance.setBalance(balance, now);
    this.reservations++;
  }

  /** @internal What has been used stays used, so a reload grants no extra burst. */
  protected reconfigured(previous: RateLimiterConfig): void {
    this.share();
    const { config, allowance } = this;
    const samePeriods = config.replenishRate === undefined && config.limitRefreshPeriod === previous.limitRefreshPeriod;
    const now = this.clock.now();
    // A configured limiter exists before code has had its say, and must not keep the permits of a default limit.
    if (this.reservations === 0) this.allowance = allowanceOf(config, now);
    else if (samePeriods && allowance instanceof Periods) allowance.changeCapacity(config.limitForPeriod, now);
    else {
      this.allowance = allowanceOf(config, now);
      this.allowance.setBalance(Math.min(allowance.balance(now), this.allowance.capacity), now);
    }
    // Left at their old pace, waiters would hold newer calls back and then start with all of them at once.
    if (!this.fleet) this.queue.hasten((behind) => now + this.allowance.waitFor(-behind * previous.permits, now));
  }

  /** @internal Evicting a key that is out of permits would hand it new ones, unless the store has its balance. */
  protected get inUse(): boolean {
    if (this.queue.size > 0 || this.fleet?.busy) return true;
    return !this.fleet?.connected && this.allowance.balance(this.clock.now()) < this.config.permits;
  }

  private share(): void {
    this.fleet = this.config.shared ? (this.fleet ?? new SharedAllowance(this, this.environment.store!)) : undefined;
  }

  private runAlone(scope: Scope, next: Step): Promise<unknown> {
    const { permits, timeoutDuration } = this.config;
    const now = this.clock.now();
    const wait = this.allowance.waitFor(permits, now);
    const waits = this.mustQueue(wait);
    if (wait > timeoutDuration || (waits && this.queueRoom === 0))
      return Promise.reject(this.traced(this.refusal(wait), scope));
    const reservation = this.take(permits, now);
    if (!waits) return this.admit(scope, next, permits);
    return this.queue
      .wait(scope, now + wait, () => this.refund(reservation, permits))
      .then(() => this.admit(scope, next, permits));
  }

  private runShared(fleet: SharedAllowance, scope: Scope, next: Step): Promise<unknown> {
    return fleet.reserve(scope).then((reservation) => {
      const { permits, whenStoreUnavailable } = this.config;
      if (!reservation) {
        if (whenStoreUnavailable === 'refuse') throw this.traced(blamingStore(this.refusal(undefined)), scope);
        return this.runAlone(scope, next);
      }
      const { granted, waitMs } = reservation;
      const waits = this.mustQueue(waitMs);
      if (!granted || (waits && this.queueRoom === 0)) throw this.traced(this.refusal(waitMs), scope);
      if (!waits) return this.admit(scope, next, permits);
      // There is no refund: other replicas' turns have been timed to come after this one.
      return this.queue
        .wait(scope, this.clock.now() + waitMs, () => undefined)
        .then(() => this.admit(scope, next, permits));
    });
  }

  private mustQueue(wait: number): boolean {
    return (wait > 0 || this.queue.size > 0) && !this.scheduler.skipsWaits;
  }

  private refusal(wait: number | undefined): RequestNotPermittedError {
    this.announce('FAILED_ACQUIRE', this.config.permits);
    return new RequestNotPermittedError(this.name, wait);
  }

  private admit(scope: Scope, next: Step, permits: number): Promise<unknown> {
    this.announce('SUCCESSFUL_ACQUIRE', permits);
    if (this.config.drainPermissionsOnResult === undefined) return next(scope);
    return next(scope).then(
      (result) => {
        this.drainAfter({ failed: false, result });
        return result;
      },
      (error: unknown) => {
        if (!scope.aborted) this.drainAfter({ failed: true, error });
        throw error;
      },
    );
  }

  private drainAfter(outcome: CallOutcome): void {
    try {
      if (this.config.drainPermissionsOnResult?.(outcome)) this.drainPermissions();
    } catch (error) {
      this.report('drainPermissionsOnResult', error);
    }
  }

  private take(permits: number, now: number): number {
    this.allowance.setBalance(this.allowance.balance(now) - permits, now);
    return ++this.reservations;
  }

  private refund(reservation: number, permits: number): void {
    if (reservation !== this.reservations) return;
    this.reservations--;
    const now = this.clock.now();
    this.allowance.setBalance(Math.min(this.allowance.balance(now) + permits, this.allowance.capacity), now);
  }

  private announce(type: RateLimiterEvent['type'], permits: number): void {
    if (this.events.wants(type)) this.emit({ type, permits });
  }

  private assertCount(method: string, count: number): void {
    if (!Number.isSafeInteger(count) || count < 1) {
      throw new RangeError(`${method}() takes a whole number, 1 or more, but got ${describeValue(count)}.`);
    }
  }
}
