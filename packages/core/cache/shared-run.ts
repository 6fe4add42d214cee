import { CallFrame } from '../call/call-frame.js';
import { Call } from '../call/call.js';
import { runCall } from '../call/pipeline.js';
import { UNRECOVERED, type Step } from '../call/stage.js';
import { runFor } from './lineage.js';

/** A call that a cache makes for all who wait for it. Its body must give the whole result, and talk to no caller. */
export class SharedCall extends Call<CallFrame> {
  /**
   * Each caller has its own fallback, but a retry only says which errors are recoverable if the call has one.
   * The key goes on as a list, so that a breaker further in is not split into one for each entry.
   */
  constructor({ body, key, self, args, callee }: Call<CallFrame>) {
    super(body, () => UNRECOVERED, typeof key === 'object' || key === undefined ? key : [key], self, args, callee);
  }
}

export interface Waiter {
  readonly frame: CallFrame;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** One run of the method. It has its own frame, so it has no caller's signal, time left or fallback. */
export class SharedRun {
  readonly frame: CallFrame;
  /** It refreshes a stale value, so it goes on with nobody waiting. */
  inBackground = false;
  private readonly waiters = new Set<Waiter>();

  constructor(
    first: Call<CallFrame>,
    readonly startedAt: number,
  ) {
    this.frame = new CallFrame(new SharedCall(first), true);
  }

  /** Waits for the run, until `frame` is cancelled. The last to leave cancels the run in the same way. */
  join(frame: CallFrame): Promise<unknown> {
    if (frame.cancelled) return Promise.reject(frame.reason);
    return new Promise((resolve, reject) => {
      const waiter = { frame, resolve, reject };
      this.waiters.add(waiter);
      frame.onCancel = (reason) => {
        if (!this.waiters.delete(waiter)) return;
        reject(reason);
        if (this.waiters.size === 0 && !this.inBackground) this.frame.cancel(reason, frame.cancellation);
      };
    });
  }

  start(subject: object, next: Step): Promise<unknown> {
    return runFor(subject, () => runCall(next, this.frame));
  }

  /** Hands over those who wait, to be answered. */
  takeWaiters(): Waiter[] {
    const waiters = [...this.waiters];
    this.waiters.clear();
    return waiters;
  }

  /** Ends it if nobody waits for it. */
  leaveBackground(why: string): void {
    this.inBackground = false;
    if (this.waiters.size === 0) this.frame.cancel(new DOMException(why, 'AbortError'));
  }

  /** Gives a waiter the run's error, with what its fallback and its own policies need to know of the attempts. */
  fail({ frame, reject }: Waiter, error: unknown): void {
    const { call } = frame;
    const { verdict, exhaustedOnly, retryName, retryCount, lastError } = this.frame.call;
    if (verdict) call.verdict = verdict;
    if (exhaustedOnly) call.exhaustedOnly = true;
    if (call.retryName === undefined) Object.assign(call, { retryName, retryCount, lastError });
    // With waiters left, only a closing application cancels a run. No fallback hides that.
    if (this.frame.cancelled) frame.abortCall(error);
    reject(error);
  }
}

/** Marks a mistake in the program, which no retry can mend and no fallback may hide. */
export function asMistake(call: Call<CallFrame>, error: unknown): unknown {
  call.exhaustedOnly = true;
  call.verdict = { thrown: error, offers: [] };
  return error;
}
