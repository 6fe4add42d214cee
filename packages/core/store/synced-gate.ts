import { randomUUID } from 'node:crypto';
import type { Timer } from '../time/clock.js';
import { systemClock } from '../time/system-clock.js';
import type { LocalGate } from './gate.js';
import { SharedGate } from './shared-gate.js';
import type { Address } from './shared-state.js';

/** How soon reading the metrics fetches new ones. */
const METRICS_DELAY_MS = 100;

/** Answers `yes` to the first `count` calls that still wait, and `no` to the rest. Returns how many were not taken. */
export function handOut<T>(count: number, replies: readonly ((answer: T) => boolean)[], yes: T, no: T): number {
  for (const reply of replies) if (reply(count > 0 ? yes : no) && count > 0) count--;
  return count;
}

/**
 * A shared gate that has one exchange with the store at a time: answers come in order, and all that
 * gathers during one exchange goes out in the next. Exchanges are paced by real time, as the store is.
 */
export abstract class SyncedGate<Local extends LocalGate> extends SharedGate<Local> {
  /** Names this instance among the holders of leases. */
  protected readonly holder = randomUUID();
  /** Set for the last exchange. */
  protected leaving = false;
  private last = Promise.resolve();
  private next: Promise<void> | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private dueAt = Infinity;

  constructor(local: Local, watchedBreaker?: Address) {
    super(local);
    this.join(watchedBreaker);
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

  metricsRead(): void {
    this.refreshWithin(METRICS_DELAY_MS);
  }

  protected override get connected(): boolean {
    return super.connected && !this.leaving;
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
