import type { CallFrame } from '../call/call-frame.js';
import { SharedGate } from '../store/shared-gate.js';
import type { PermitRequest } from '../store/shared-state.js';
import { systemClock } from '../time/system-clock.js';
import type { LocalPermits, Permits } from './permits.js';

/** Reading the metrics fetches a balance at most this often. */
const METRICS_AGE_MS = 100;

/**
 * Takes a limiter's permits from the fleet's balance. Calls that arrive together share one request,
 * and no request waits for another, so a call costs at most one round trip.
 */
export class SharedPermits extends SharedGate<LocalPermits> implements Permits {
  private gathering = false;
  /** A drain or reset that the store has yet to take. */
  private first: PermitRequest['first'] = undefined;
  private fetchedAt = -Infinity;

  /** The store has the balance, so while it answers only waiting calls matter. */
  override get inUse(): boolean {
    return this.connected ? this.pendingCalls + this.local.queue.size > 0 : super.inUse;
  }

  ask(frame: CallFrame) {
    if (!this.connected) return undefined;
    this.gather();
    return this.awaitReply(frame);
  }

  drain(): number {
    this.gather('drain');
    return this.local.drain();
  }

  reset(): void {
    this.gather('reset');
    this.local.reset();
  }

  metricsRead(): void {
    const now = systemClock.now();
    if (now - this.fetchedAt < METRICS_AGE_MS) return;
    this.fetchedAt = now;
    this.gather();
  }

  private gather(first = this.first): void {
    this.first = first;
    if (!this.gathering) void Promise.resolve().then(() => this.exchange());
    this.gathering = true;
  }

  private async exchange(): Promise<void> {
    const replies = this.replies.splice(0);
    const request = this.request(replies.length);
    this.gathering = false;
    this.first = undefined;
    const answer = await this.store.state.takePermits(this.owner, request);
    if (!answer) return replies.forEach((reply) => reply('again'));
    this.local.reset(answer.balance, answer.periodAgeMs);
    replies.forEach((reply, index) => {
      const waitMs = answer.waits[index] ?? answer.refusedWaitMs;
      // There is no refund: other replicas' turns have been timed to come after this one.
      reply({ granted: index < answer.waits.length, waitMs, at: this.owner.clock.now() + waitMs });
    });
  }

  private request(calls: number): PermitRequest {
    const { config } = this.owner;
    const periods = config.replenishRate === undefined;
    return {
      capacity: periods ? config.limitForPeriod : config.burstCapacity!,
      periodMs: periods ? config.limitRefreshPeriod : undefined,
      perSecond: config.replenishRate,
      first: this.first,
      calls,
      permits: config.permits,
      longestWaitMs: config.timeoutDuration,
      mostWaiting: Math.min(this.local.queue.room(config.queueCapacity), calls),
    };
  }
}
