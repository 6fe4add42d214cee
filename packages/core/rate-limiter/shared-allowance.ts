import type { Scope } from '../call/scope.js';
import { Askers } from '../store/askers.js';
import type { PermitRequest } from '../store/shared-state.js';
import type { ResilienceStore } from '../store/store.js';
import { systemClock } from '../time/system-clock.js';
import type { RateLimiter } from './rate-limiter.js';

/** Reading the metrics fetches a balance at most this often. */
const METRICS_AGE_MS = 100;

export interface Reservation {
  readonly granted: boolean;
  readonly waitMs: number;
}

/**
 * Takes a limiter's permits from the fleet's balance. Calls that arrive together share one request,
 * and no request waits for another, so a call costs at most one round trip.
 */
export class SharedAllowance {
  private readonly askers = new Askers<Reservation | undefined>();
  private gathering = false;
  /** A drain or reset that the store has yet to take. */
  private order: PermitRequest['first'] = undefined;
  private fetchedAt = -Infinity;

  constructor(
    private readonly limiter: RateLimiter,
    private readonly store: ResilienceStore,
  ) {}

  get connected(): boolean {
    return this.store.available;
  }

  get busy(): boolean {
    return this.askers.size > 0;
  }

  /** Gives undefined if the store does not answer. */
  reserve(scope: Scope): Promise<Reservation | undefined> {
    this.gather();
    return this.askers.ask(scope);
  }

  apply(order: 'drain' | 'reset'): void {
    this.order = order;
    this.gather();
  }

  /** Keeps the figures moving for whoever watches a replica that has no calls of its own. */
  metricsRead(): void {
    const now = systemClock.now();
    if (now - this.fetchedAt < METRICS_AGE_MS) return;
    this.fetchedAt = now;
    this.gather();
  }

  private gather(): void {
    if (this.gathering) return;
    this.gathering = true;
    void Promise.resolve().then(() => this.exchange());
  }

  private async exchange(): Promise<void> {
    const askers = this.askers.take();
    const request = this.request(askers.length);
    this.gathering = false;
    this.order = undefined;
    const answer = await this.store.state.takePermits(this.limiter, request);
    if (!answer) return askers.forEach((tell) => tell(undefined));
    this.limiter.adopt(answer.balance, answer.periodAgeMs);
    askers.forEach((tell, index) => {
      const waitMs = answer.waits[index];
      tell({ granted: waitMs !== undefined, waitMs: waitMs ?? answer.refusedWaitMs });
    });
  }

  private request(calls: number): PermitRequest {
    const { config, queueRoom } = this.limiter;
    const periods = config.replenishRate === undefined;
    return {
      capacity: periods ? config.limitForPeriod : config.burstCapacity!,
      periodMs: periods ? config.limitRefreshPeriod : undefined,
      perSecond: config.replenishRate,
      first: this.order,
      calls,
      permits: config.permits,
      longestWaitMs: config.timeoutDuration,
      mostWaiting: Math.min(queueRoom, calls),
    };
  }
}
