import type { CallFrame } from '../call/call-frame.js';
import { SharedGate } from '../store/shared-gate.js';
import type { PermitAnswer, PermitRequest } from '../store/shared-state.js';
import { systemClock } from '../time/system-clock.js';
import type { RateLimiterConfig } from './options.js';
import { AT_ONCE, type LocalPermits, type Permits, type Reservation } from './permits.js';
import { SparePermits } from './spare-permits.js';

/** Reading the metrics fetches a balance at most this often. */
const METRICS_AGE_MS = 100;

const capacityOf = (config: RateLimiterConfig): number =>
  config.replenishRate === undefined ? config.limitForPeriod : config.burstCapacity!;
const periodOf = (config: RateLimiterConfig): number | undefined =>
  config.replenishRate === undefined ? config.limitRefreshPeriod : undefined;

/**
 * Takes a limiter's permits from the fleet's balance. Calls that arrive together share one request,
 * and no request waits for another, so a call costs at most one round trip.
 */
export class SharedPermits extends SharedGate<LocalPermits> implements Permits {
  protected readonly pattern = 'rateLimiter';
  private readonly spare = new SparePermits(() => void this.giveBack());
  private gathering: Promise<void> | undefined = undefined;
  /** A drain or reset that the store has yet to take. */
  private first: PermitRequest['first'] = undefined;
  /** Permits that were granted without the store, which has yet to hear of them. */
  private spent = 0;
  /** When one of the periods began, on the owner's clock. */
  private origin = this.owner.clock.now();
  private informed = false;
  private fetchedAt = -Infinity;

  /** The store has the balance, so while it answers only waiting calls matter. */
  override get inUse(): boolean {
    return this.connected ? this.pendingCalls + this.local.queue.size > 0 : super.inUse;
  }

  ask(frame: CallFrame) {
    if (this.spare.cover(this.owner.config.permits) || !this.connected) return undefined;
    void this.refresh();
    return this.awaitReply(frame);
  }

  override tryAcquire(): Reservation | undefined {
    if (this.spare.calls > 0) {
      this.spare.use();
      // The local view counts spare permits as available.
      this.local.tryAcquire();
      return AT_ONCE;
    }
    const reservation = super.tryAcquire();
    if (reservation?.granted) {
      this.spent += this.owner.config.permits;
      this.join();
    }
    return reservation;
  }

  drain(): number {
    this.spare.release();
    this.first = 'drain';
    void this.refresh();
    return this.local.drain();
  }

  reset(): void {
    this.spare.release();
    [this.first, this.spent, this.origin] = ['reset', 0, this.owner.clock.now()];
    void this.refresh();
    this.local.reset();
  }

  /** A new limit applies from the next period on, so the store refills those that have begun by the old one. */
  reconfigured(previous: RateLimiterConfig): void {
    this.local.reconfigured(previous);
    if (!this.informed || capacityOf(previous) === capacityOf(this.owner.config)) return;
    void this.store.state.takePermits(this.owner, this.request(0, { first: 'settle' }, previous));
  }

  metricsRead(): void {
    const now = systemClock.now();
    if (now - this.fetchedAt < METRICS_AGE_MS) return;
    this.fetchedAt = now;
    void this.refresh();
  }

  refresh(): Promise<void> {
    return (this.gathering ??= Promise.resolve().then(() => this.exchange()));
  }

  async leave(): Promise<void> {
    this.unwatch();
    await Promise.all([this.giveBack(), this.spent > 0 && this.refresh()]);
  }

  private async giveBack(): Promise<void> {
    const unused = this.spare.release();
    if (unused) await this.store.state.takePermits(this.owner, this.request(0, { unused }));
  }

  private async exchange(): Promise<void> {
    const replies = this.replies.splice(0);
    const periodMs = periodOf(this.owner.config);
    const spare = periodMs && replies.length > 0 ? this.spare.wanted() : undefined;
    const request = this.request(replies.length, { first: this.first, spent: this.handOver(), spare });
    this.gathering = this.first = undefined;
    const sentAt = spare ? systemClock.now() : 0;
    const answer = this.heard(await this.store.state.takePermits(this.owner, request));
    if (spare) {
      this.join();
      this.spare.receive(answer?.spare, request.permits, sentAt + periodMs! - (answer?.periodAgeMs ?? 0));
    }
    if (!answer) {
      this.spent += request.spent?.permits ?? 0;
      return replies.forEach((reply) => reply('again'));
    }
    this.adopt(answer);
    replies.forEach((reply, index) => {
      const waitMs = answer.waits[index] ?? answer.refusedWaitMs;
      // There is no refund: other replicas' turns have been timed to come after this one.
      reply({ granted: index < answer.waits.length, waitMs, at: this.owner.clock.now() + waitMs });
    });
  }

  /** What was spent alone, except for what time has given back since. */
  private handOver(): PermitRequest['spent'] {
    const { config, clock } = this.owner;
    const permits = this.spent && Math.min(this.spent, capacityOf(config) - this.local.balance);
    this.spent = 0;
    if (permits <= 0) return undefined;
    const periodMs = periodOf(config);
    return { permits, periodAgeMs: periodMs ? (clock.now() - this.origin) % periodMs : 0 };
  }

  private adopt({ balance, periodAgeMs }: PermitAnswer): void {
    this.informed = true;
    this.origin = this.owner.clock.now() - periodAgeMs;
    this.local.reset(Math.max(balance - this.spent, Math.min(balance, 0)) + this.spare.permits, periodAgeMs);
    if (this.spent > 0) void this.refresh();
  }

  private request(
    calls: number,
    { first, spent, unused, spare }: Partial<PermitRequest>,
    config = this.owner.config,
  ): PermitRequest {
    return {
      capacity: capacityOf(config),
      periodMs: periodOf(config),
      perSecond: config.replenishRate,
      first,
      spent,
      unused,
      spare,
      calls,
      permits: config.permits,
      longestWaitMs: config.timeoutDuration,
      mostWaiting: Math.min(this.local.queue.room(config.queueCapacity), calls),
    };
  }
}
