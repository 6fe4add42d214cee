import type { Scope } from '../call/scope.js';
import { Askers } from '../store/askers.js';
import { Conversation } from '../store/conversation.js';
import type { ResilienceStore } from '../store/store.js';
import type { Bulkhead } from './bulkhead.js';

/** How often a replica with waiting calls asks whether another one has freed a slot. */
const WAITING_POLL_MS = 20;

/** With `granted`, a slot is already taken for the call. */
type Admission = 'granted' | 'full' | 'unanswered';

/** Holds one lease on as many of the fleet's slots as a bulkhead has calls running. */
export class SharedSlots extends Conversation {
  /** As of the last exchange. */
  heldByOthers = 0;
  private readonly askers = new Askers<Admission>();
  /** Whether there is a reason for an exchange even with no call running or waiting. */
  private unsettled = false;

  constructor(
    private readonly bulkhead: Bulkhead,
    store: ResilienceStore,
  ) {
    super(store);
  }

  get busy(): boolean {
    return this.askers.size > 0;
  }

  claim(scope: Scope): Promise<Admission> {
    void this.refresh();
    return this.askers.ask(scope);
  }

  /** A call has joined the queue. */
  keepAsking(): void {
    this.refreshWithin(WAITING_POLL_MS, true);
  }

  override metricsRead(): void {
    this.unsettled = true;
    super.metricsRead();
  }

  protected async exchange(): Promise<void> {
    const { bulkhead, holder, leaving } = this;
    const { maxConcurrentCalls: limit, queueCapacity } = bulkhead.config;
    const askers = this.askers.take();
    const held = leaving ? 0 : bulkhead.running;
    const wanted = leaving ? 0 : bulkhead.queue.size + askers.length;
    const request = { holder, held, wanted, limit, waits: queueCapacity > 0 };
    const needed = this.unsettled || held + wanted > 0;
    this.unsettled = held + wanted > 0;
    const answer = needed ? await this.store.state.leaseSlots(bulkhead, request) : undefined;
    this.heldByOthers = answer?.heldByOthers ?? 0;
    if (!answer || this.leaving) {
      // The store may still hold a lease, or take one when the request reaches it at last.
      this.unsettled ||= needed;
      if (!this.connected) bulkhead.admitWaiters();
      return askers.forEach((tell) => tell('unanswered'));
    }
    let left = bulkhead.admit(answer.granted);
    for (const tell of askers) {
      if (left === 0) tell('full');
      else if (tell('granted')) {
        bulkhead.running++;
        left--;
      }
    }
    if (left > 0) void this.refresh();
    // This also gives up the place in line of calls that have stopped waiting.
    else if (answer.granted < wanted && request.waits) this.keepAsking();
    else if (bulkhead.running > 0) this.renewLeases();
  }
}
