import { LinkedList } from '../collections/linked-list.js';
import type { Gate, Owner } from '../store/gate.js';
import type { Waiter } from '../time/scheduler.js';
import type { BulkheadConfig } from './options.js';

/** A bulkhead's state. It answers true when it has taken a slot for the call, and false when it is full. */
export interface Slots extends Gate<boolean> {
  readonly free: number;
  /** Lets waiting calls have whatever slots are free. */
  admitWaiters(): void;
}

export class LocalSlots implements Slots {
  running = 0;
  readonly queue = new LinkedList<Waiter>();

  constructor(readonly owner: Owner<BulkheadConfig>) {}

  get free(): number {
    return this.owner.config.maxConcurrentCalls - this.running;
  }

  /** With no slots at all there is nothing to wait for. */
  get mayQueue(): boolean {
    return this.owner.config.maxConcurrentCalls > 0 && this.queue.size < this.owner.config.queueCapacity;
  }

  get inUse(): boolean {
    return this.running > 0 || this.queue.size > 0;
  }

  tryAcquire(): boolean {
    // Free slots go to waiters at once, so a free slot means that nobody is waiting.
    const granted = this.free > 0;
    if (granted) this.running++;
    return granted;
  }

  /** Returns how many of `slots` are left. */
  admitWaiters(slots = this.free): number {
    for (; slots > 0 && this.queue.first; slots--) {
      this.running++;
      this.queue.first.value.resume();
    }
    return slots;
  }

  refuseWaiters(): void {
    while (this.queue.first) this.queue.first.value.refuse(undefined);
  }
}
