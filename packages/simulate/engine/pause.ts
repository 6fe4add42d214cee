import type { Clock, Timer } from '../../core/index.js';
import type { Pause } from './scenario.js';

/** The timers of a pause fire in their order within this share of its length, once it is over. */
const CATCHING_UP = 1e-6;

/** How much longer the process stands still at `time`. 0 while it runs. */
export function pauseLeft(pause: Pause | undefined, time: number): number {
  if (!pause) return 0;
  const untilPeriodEnds = pause.everyMs - (time % pause.everyMs);
  return untilPeriodEnds > pause.forMs ? 0 : untilPeriodEnds;
}

/** The clock as a process with pauses has it: time goes on, and timers fire late. */
class PausedClock implements Clock {
  constructor(
    private readonly clock: Clock,
    private readonly pause: Pause,
  ) {}

  now(): number {
    return this.clock.now();
  }

  setTimer(callback: () => void, ms: number): Timer {
    const wanted = ms > 0 ? ms : 0;
    const left = pauseLeft(this.pause, this.now() + wanted);
    const lateBy = left > 0 ? left + CATCHING_UP * (this.pause.forMs - left) : 0;
    return this.clock.setTimer(callback, wanted + lateBy, false);
  }
}

export const pausedClock = (clock: Clock, pause: Pause | undefined): Clock =>
  pause ? new PausedClock(clock, pause) : clock;

/** Wraps what a process does on news from outside, so that it waits for the end of a pause of its `clock`. */
export function whenAwake<Args extends unknown[]>(clock: Clock, act: (...args: Args) => void): (...args: Args) => void {
  return clock instanceof PausedClock ? (...args) => void clock.setTimer(() => act(...args), 0) : act;
}
