import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock, Timer } from './clock.js';
import { TimerHeap, type HeapEntry } from './timer-heap.js';

/** A clock for tests: it starts at 0 and moves only when told to. */
export class ManualClock implements Clock {
  private readonly timers = new TimerHeap<HeapEntry>();
  private time = 0;

  now(): number {
    return this.time;
  }

  /** How many timers are waiting to fire. */
  get pendingTimers(): number {
    return this.timers.size;
  }

  setTimer(callback: () => void, ms: number): Timer {
    const timer = { callback, due: this.time + Math.max(ms, 0), arrival: 0 };
    this.timers.add(timer);
    return { cancel: () => void this.timers.remove(timer) };
  }

  /** Resolves once the clock has been advanced by `ms`: a stand-in for slow work. */
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.setTimer(resolve, ms));
  }

  /** Moves time forward, firing timers in order and letting promises settle between them. */
  async advance(ms: number): Promise<void> {
    if (!Number.isFinite(ms) || ms < 0) {
      throw new RangeError(`advance() takes a finite number of milliseconds, 0 or more, but got ${ms}.`);
    }
    const end = this.time + ms;
    await nextTurn();
    for (let timer = this.timers.earliest; timer && timer.due <= end; timer = this.timers.earliest) {
      this.time = Math.max(this.time, timer.due);
      this.timers.remove(timer)!();
      await nextTurn();
    }
    this.time = Math.max(this.time, end);
  }
}
