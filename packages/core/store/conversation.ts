import { randomUUID } from 'node:crypto';
import type { Timer } from '../time/clock.js';
import { systemClock } from '../time/system-clock.js';
import type { Address, Member } from './shared-state.js';
import type { ResilienceStore } from './store.js';

/** How soon reading the metrics fetches new ones. */
const METRICS_DELAY_MS = 100;

/**
 * One instance's exchanges with the store, one at a time: answers come in order, and all that
 * gathers during one exchange goes out in the next. They are paced by real time, as the store is.
 */
export abstract class Conversation implements Member {
  /** Names this instance among the holders of leases. */
  protected readonly holder = randomUUID();
  /** Set for the last exchange. */
  protected leaving = false;
  /** Stops the store's news; the instance still hears what its own exchanges bring. */
  readonly unwatch: () => void;
  private last = Promise.resolve();
  private next: Promise<void> | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private dueAt = Infinity;

  constructor(
    protected readonly store: ResilienceStore,
    watchedBreaker?: Address,
  ) {
    this.unwatch = store.state.join(this, watchedBreaker);
  }

  /** Whether the store decides just now. If not, the instance's own state does. */
  get connected(): boolean {
    return this.store.available && !this.leaving;
  }

  refresh(): Promise<void> {
    const start = (): Promise<void> => {
      this.next = undefined;
      this.timer?.cancel();
      this.dueAt = Infinity;
      return this.exchange();
    };
    return (this.next ??= this.last = this.last.then(start, start));
  }

  leave(): Promise<void> {
    this.leaving = true;
    this.unwatch();
    return this.refresh();
  }

  /** Keeps the figures moving for whoever watches a replica that has no calls of its own. */
  metricsRead(): void {
    this.refreshWithin(METRICS_DELAY_MS);
  }

  /** It must send what there is to send before its first `await`. */
  protected abstract exchange(): Promise<void>;

  /** An outage needs no timer: the store refreshes every member when it ends. */
  protected refreshWithin(ms: number, keepAlive = false): void {
    const dueAt = systemClock.now() + ms;
    if (dueAt >= this.dueAt || this.next || !this.connected) return;
    this.timer?.cancel();
    this.dueAt = dueAt;
    this.timer = systemClock.setTimer(() => void this.refresh(), ms, keepAlive);
  }

  /** Early enough that one renewal can come late without the lease running out. */
  protected renewLeases(): void {
    this.refreshWithin(this.store.state.leaseMs / 3);
  }
}
