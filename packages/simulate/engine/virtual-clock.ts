import { setImmediate } from 'node:timers';
import { TimerHeap, type Clock, type HeapEntry, type Timer } from '../../core/index.js';

/**
 * Node lets every promise settle between two immediates, also within one turn of the event loop. So a
 * batch of them fires this many timers in a turn, each with the effects of the one before complete.
 */
const TIMERS_PER_TURN = 512;

class VirtualTimer implements Timer, HeapEntry {
  arrival = 0;

  constructor(
    private readonly heap: TimerHeap<VirtualTimer>,
    public callback: (() => void) | undefined,
    readonly due: number,
  ) {}

  cancel(): void {
    this.heap.remove(this);
  }
}

/** A clock that jumps from each timer to the next. */
export class VirtualClock implements Clock {
  private readonly timers = new TimerHeap<VirtualTimer>();
  private time = 0;

  now(): number {
    return this.time;
  }

  setTimer(callback: () => void, ms: number): Timer {
    const timer = new VirtualTimer(this.timers, callback, this.time + (ms > 0 ? ms : 0));
    this.timers.add(timer);
    return timer;
  }

  /** Fires timers until `end`, or until `done`, which is asked before each. Rejects with what either throws. */
  run(end: number, done: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      let queued = 0;
      let over = false;
      const queueBatch = (): void => {
        for (; queued < TIMERS_PER_TURN; queued++) setImmediate(step);
      };
      const step = (): void => {
        if (over) return;
        try {
          const timer = this.timers.earliest;
          if (!timer || timer.due > end || done()) {
            over = true;
            return resolve();
          }
          this.time = timer.due;
          this.timers.remove(timer)!();
          if (--queued === 0) queueBatch();
        } catch (error) {
          over = true;
          reject(error);
        }
      };
      queueBatch();
    });
  }
}
