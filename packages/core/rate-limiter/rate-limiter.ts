import type { Step } from '../call/stage.js';
import type { CallFrame } from '../call/call-frame.js';
import { RequestNotPermittedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { GatedPolicy } from '../policy/gated-policy.js';
import { RateLimiterEvents, type RateLimiterEvent } from './events.js';
import { rateLimiterPattern, type RateLimiterConfig, type RateLimiterOptions } from './options.js';
import { PermitQueue } from './permit-queue.js';
import { AT_ONCE, LocalPermits, type Permits, type Reservation } from './permits.js';
import { SharedPermits } from './shared-permits.js';

export interface RateLimiterMetrics {
  /** Negative while future permits are reserved. */
  readonly availablePermissions: number;
  readonly queuedCalls: number;
}

/** Limits how often calls start. Waiting calls are served first in, first out. */
export class RateLimiter extends GatedPolicy<RateLimiterConfig, RateLimiterEvent, RateLimiterEvents> {
  private readonly local = new LocalPermits(this, new PermitQueue(this.scheduler, this.name));
  /** @internal */
  protected gate: Permits = this.gateFor(this.local, SharedPermits);

  constructor(name: string, options: RateLimiterOptions = {}, environment: PolicyEnvironment = {}) {
    super(rateLimiterPattern, RateLimiterEvents, name, options, environment);
  }

  get metrics(): RateLimiterMetrics {
    if (this.key === undefined) this.gate.metricsRead?.();
    return { availablePermissions: Math.floor(this.local.balance), queuedCalls: this.local.queue.size };
  }

  /**
   * Reserves permits without waiting. Returns the milliseconds until they may be used, or -1 if that
   * exceeds the timeout. A shared limiter cannot answer at once, and throws.
   */
  reservePermission(permits = 1): number {
    this.assertCount('reservePermission', permits);
    if (this.config.shared) {
      throw new TypeError(`${this.label} is shared, so its permits take a round trip to the store; use execute().`);
    }
    const { granted, waitMs } = this.local.tryAcquire(permits, false);
    this.announce(granted ? 'SUCCESSFUL_ACQUIRE' : 'FAILED_ACQUIRE', permits);
    return granted ? waitMs : -1;
  }

  /** Sets `limitForPeriod` from the next period on, for every key too, until the configuration is next reloaded. */
  changeLimitForPeriod(limitForPeriod: number): void {
    this.assertCount('changeLimitForPeriod', limitForPeriod);
    if (this.config.replenishRate !== undefined) {
      throw new TypeError(`${this.label} is a token bucket and has no periods; change its replenishRate instead.`);
    }
    for (const each of [this.whole, ...this.whole.parts()]) each.local.reservations++;
    this.whole.reconfigure({ ...this.config, limitForPeriod });
  }

  /** Uses up the permits that are available now. */
  drainPermissions(): void {
    this.announce('DRAINED', Math.floor(this.gate.drain()));
  }

  /** Refills the permits, for every key too. Calls that are waiting keep their turn. */
  reset(): void {
    this.gate.reset();
    this.resetParts();
  }

  /** @internal */
  protected reconfigured(previous: RateLimiterConfig): void {
    this.gate = this.gateFor(this.local, SharedPermits, this.gate);
    this.gate.reconfigured(previous);
  }

  /** @internal */
  protected proceed(reservation: Reservation | undefined, frame: CallFrame, next: Step): Promise<unknown> {
    const { permits, queueCapacity } = this.config;
    if (reservation === AT_ONCE) return this.admit(frame, next, permits);
    const { queue } = this.local;
    const waits = reservation?.granted === true && queue.delays(reservation.waitMs);
    const outlastsCaller = waits && reservation.waitMs >= (frame.call.caller?.timeLeftMs ?? Infinity);
    if (outlastsCaller) reservation.refund?.();
    if (!reservation?.granted || outlastsCaller || !queue.accepts(reservation.waitMs, queueCapacity)) {
      this.announce('FAILED_ACQUIRE', permits);
      return this.refuse(new RequestNotPermittedError(this.name, reservation?.waitMs), frame);
    }
    if (!waits) return this.admit(frame, next, permits);
    return queue.wait(frame, reservation).then(this.admit.bind(this, frame, next, permits));
  }

  private admit(frame: CallFrame, next: Step, permits: number): Promise<unknown> {
    this.announce('SUCCESSFUL_ACQUIRE', permits);
    return this.config.drainPermissionsOnResult ? this.drainAfter(next(frame), frame) : next(frame);
  }

  private async drainAfter(work: Promise<unknown>, frame: CallFrame): Promise<unknown> {
    const outcome = await work.then(
      (result) => ({ failed: false, result }),
      (error: unknown) => ({ failed: true, error }),
    );
    try {
      if (!frame.aborted && this.config.drainPermissionsOnResult?.(outcome)) this.drainPermissions();
    } catch (error) {
      this.report('drainPermissionsOnResult', error);
    }
    return work;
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
