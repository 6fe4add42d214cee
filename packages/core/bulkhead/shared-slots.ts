import type { CallFrame } from '../call/call-frame.js';
import { handOut, SyncedGate } from '../store/synced-gate.js';
import type { LocalSlots, Slots } from './slots.js';

/** How often a replica with waiting calls asks whether another one has freed a slot. */
const WAITING_POLL_MS = 20;

/** Holds one lease on as many of the fleet's slots as a bulkhead has calls running. */
export class SharedSlots extends SyncedGate<LocalSlots> implements Slots {
  protected readonly pattern = 'bulkhead';
  /** As of the last exchange. */
  private heldByOthers = 0;
  /** Whether there is a reason for an exchange even with no call running or waiting. */
  private unsettled = false;

  get free(): number {
    return this.local.free - this.heldByOthers;
  }

  ask(frame: CallFrame) {
    if (!this.connected) return undefined;
    // The store has nothing to add when this process alone fills the bulkhead.
    if (this.local.free <= 0 && this.pendingCalls === 0) {
      if (this.local.mayQueue) this.refreshWithin(WAITING_POLL_MS, true);
      return undefined;
    }
    void this.refresh();
    return this.awaitReply(frame);
  }

  admitWaiters(): void {
    if (this.connected) void this.refresh();
    else if (this.unavailable) this.local.refuseWaiters();
    else this.local.admitWaiters();
  }

  override metricsRead(): void {
    this.unsettled = true;
    super.metricsRead();
  }

  protected async exchange(): Promise<void> {
    const { owner, local, holder, leaving } = this;
    const { maxConcurrentCalls: limit, queueCapacity } = owner.config;
    const replies = this.replies.splice(0);
    const held = leaving ? 0 : local.running;
    const wanted = leaving ? 0 : local.queue.size + replies.length;
    const request = { holder, held, wanted, limit, waits: queueCapacity > 0 };
    const needed = this.unsettled || held + wanted > 0;
    this.unsettled = held + wanted > 0;
    const answer = needed ? this.heard(await this.store.state.leaseSlots(owner, request)) : undefined;
    this.heldByOthers = answer?.heldByOthers ?? 0;
    if (!answer || this.leaving) {
      // The store may still hold a lease, or take one when the request reaches it at last.
      this.unsettled ||= needed;
      if (!this.connected) this.admitWaiters();
      return replies.forEach((reply) => reply('again'));
    }
    const spare = local.admitWaiters(answer.granted);
    const left = handOut(spare, replies, true, false);
    local.running += spare - left;
    if (left > 0) void this.refresh();
    // This also gives up the place in line of calls that have stopped waiting.
    else if (answer.granted < wanted && request.waits) this.refreshWithin(WAITING_POLL_MS, true);
    else if (local.running > 0) this.renewLeases();
  }
}
