import type { CallFrame } from '../call/call-frame.js';
import type { TimeLeft } from '../call/time-left.js';
import { LinkedList, type Link } from '../collections/linked-list.js';
import { ResilienceShutdownError } from '../errors/errors.js';
import type { Clock, Timer } from './clock.js';

/** A parked call. Whichever of its two methods is called first decides. */
export interface Waiter {
  resume(): void;
  refuse(error: unknown): void;
}

export class OwnedTimer implements Timer, TimeLeft {
  readonly dueAt: number;
  private cancelled = false;
  private readonly link: Link<OwnedTimer>;
  private readonly timer: Timer;

  constructor(
    private readonly owner: LinkedList<OwnedTimer>,
    private readonly clock: Clock,
    ms: number,
    keepAlive: boolean,
    readonly callback: (stopped: boolean) => void,
  ) {
    this.link = owner.push(this);
    this.timer = clock.setTimer(
      () => {
        owner.remove(this.link);
        callback(false);
      },
      ms,
      keepAlive,
    );
    this.dueAt = this.timer.due ?? clock.now() + ms;
  }

  get timeLeftMs(): number {
    return this.cancelled ? Infinity : Math.max(this.dueAt - this.clock.now(), 0);
  }

  cancel(): void {
    // One that has fired has no time left, whatever happens to it afterwards.
    this.cancelled ||= this.link.linked;
    this.owner.remove(this.link);
    this.timer.cancel();
  }
}

/** Owns the waits and timers of one application's policies, so that closing it leaves none behind. */
export class Scheduler {
  /** Set when the application begins to close. From then on no call waits. */
  closing = false;
  /** The schedulers of policies that were made elsewhere and then given to the application. They close with it. */
  readonly guests = new Set<Scheduler>();
  private readonly waits = new LinkedList<() => void>();
  private readonly timers = new LinkedList<OwnedTimer>();

  constructor(
    readonly clock: Clock,
    /** For users' tests: retries and rate limiters go on at once instead of waiting. */
    readonly skipsWaits = false,
  ) {}

  /** Calls back after `ms`, or early with `stopped` set when {@link stop} comes first. */
  setTimer(callback: (stopped: boolean) => void, ms: number, keepAlive: boolean): OwnedTimer {
    return new OwnedTimer(this.timers, this.clock, ms, keepAlive, callback);
  }

  /**
   * Holds a call until its waiter is resumed or refused, the call is cancelled, or the application
   * closes. `enter` must not settle the waiter itself. It returns the clean-up, which runs once
   * however the wait ends. The call goes on in its own async context, because it awaits a promise.
   */
  park(frame: CallFrame, name: string, enter: (waiter: Waiter) => (resumed: boolean) => void): Promise<void> {
    const shutDown = (): void => frame.abortCall(new ResilienceShutdownError(name, frame.lastError));
    if (this.closing) shutDown();
    if (frame.cancelled) return Promise.reject(frame.reason);
    return new Promise((resolve, reject) => {
      const link = this.waits.push(shutDown);
      let waiting = true;
      const end = (resumed: boolean, error?: unknown): void => {
        if (!waiting) return;
        waiting = false;
        this.waits.remove(link);
        frame.onCancel = undefined;
        leave(resumed);
        if (resumed) resolve();
        else reject(error);
      };
      const waiter: Waiter = { resume: () => end(true), refuse: (error) => end(false, error) };
      frame.onCancel = waiter.refuse;
      const leave = enter(waiter);
    });
  }

  sleep(frame: CallFrame, name: string, ms: number): Promise<void> {
    return this.park(frame, name, (waiter) => {
      const timer = this.clock.setTimer(waiter.resume, ms, true);
      return () => timer.cancel();
    });
  }

  /** First step of closing: waiting calls reject, while running ones go on under their time limits. */
  endWaits(): void {
    this.closing = true;
    for (let shutDown = this.waits.shift(); shutDown; shutDown = this.waits.shift()) shutDown();
    for (const guest of this.guests) guest.endWaits();
  }

  /** Last step of closing: no timer is left. */
  stop(): void {
    this.endWaits();
    for (let timer = this.timers.shift(); timer; timer = this.timers.shift()) {
      timer.cancel();
      timer.callback(true);
    }
    for (const guest of this.guests) guest.stop();
  }
}
