import { AsyncResource } from 'node:async_hooks';
import type { Clock, Timer } from './clock.js';
import { TimerHeap, type HeapEntry } from './timer-heap.js';

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

const origin = performance.timeOrigin;
// Fake timer libraries mark their functions with `clock`.
const realSetTimeout = 'clock' in setTimeout ? undefined : setTimeout;
const realPerformance = performance;

const timersAreReal = (): boolean => setTimeout === realSetTimeout;
const realNow = (): number => origin + realPerformance.now();

class SharedTimer implements Timer, HeapEntry {
  arrival = 0;

  constructor(
    private readonly owner: SharedTimeout,
    public callback: (() => void) | undefined,
    readonly due: number,
    readonly keepAlive: boolean,
  ) {}

  cancel(): void {
    this.owner.remove(this);
  }
}

/**
 * Serves every timer from one native timeout. Nearly all time limits are cancelled, and a heap
 * entry costs a fraction of a `setTimeout` that is set and cleared.
 */
class SharedTimeout {
  private readonly heap = new TimerHeap<SharedTimer>();
  /** Keeps the native timeout from holding on to, or running in, some request's async context. */
  private readonly noRequest = new AsyncResource('SeawallTimers');
  private native: NodeJS.Timeout | undefined = undefined;
  private nativeDue = Infinity;
  private keepingAlive = 0;

  add(callback: () => void, ms: number, keepAlive: boolean): Timer {
    const timer = new SharedTimer(this, callback, realNow() + ms, keepAlive);
    this.heap.add(timer);
    if (keepAlive && this.keepingAlive++ === 0) this.native?.ref();
    if (timer.due < this.nativeDue) this.arm(timer.due);
    return timer;
  }

  remove(timer: SharedTimer): (() => void) | undefined {
    const callback = this.heap.remove(timer);
    if (callback && timer.keepAlive && --this.keepingAlive === 0) this.native?.unref();
    return callback;
  }

  private arm(due: number): void {
    this.native?.close();
    const ms = Math.min(Math.max(Math.ceil(due - realNow()), 1), LONGEST_TIMEOUT);
    this.native = this.noRequest.runInAsyncScope(() => realSetTimeout!(() => this.fire(), ms));
    this.nativeDue = due;
    if (this.keepingAlive === 0) this.native.unref();
  }

  private fire(): void {
    const now = realNow();
    try {
      for (let timer = this.heap.earliest; timer && timer.due <= now; timer = this.heap.earliest) {
        this.remove(timer)!();
      }
    } finally {
      const next = this.heap.earliest;
      if (next) this.arm(next.due);
      else this.nativeDue = Infinity;
    }
  }
}

/** A test that fakes timers counts and clears them, so there each timer gets a timeout of its own. */
function setFakeTimer(callback: () => void, ms: number, keepAlive: boolean): Timer {
  let native: NodeJS.Timeout;
  const arm = (left: number): void => {
    const next = left > LONGEST_TIMEOUT ? () => arm(left - LONGEST_TIMEOUT) : callback;
    native = setTimeout(next, Math.min(Math.ceil(left), LONGEST_TIMEOUT));
    if (!keepAlive) native.unref?.();
  };
  arm(ms);
  return { cancel: () => clearTimeout(native) };
}

const shared = new SharedTimeout();

/** Monotonic time counted from the Unix epoch. It follows fake timers while a test has them on. */
export const systemClock: Clock = {
  // A fake `performance` starts at 0, so a whole origin keeps its milliseconds exact.
  now: () => (timersAreReal() ? realNow() : Math.floor(origin) + performance.now()),
  setTimer: (callback, ms, keepAlive) =>
    timersAreReal() ? shared.add(callback, ms, keepAlive) : setFakeTimer(callback, ms, keepAlive),
};
