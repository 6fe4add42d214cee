import { CallFrame, type Cancellation } from '../call/call-frame.js';
import { Call } from '../call/call.js';
import { runCall } from '../call/pipeline.js';
import { UNRECOVERED, type Step } from '../call/stage.js';
import { failureOf } from '../failures/failure-of.js';
import type { Scheduler } from '../time/scheduler.js';
import { runFor } from './lineage.js';
import type { Arrival, View } from './rules.js';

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
  readonly arrival: Arrival;
  /** It joined a run that is in doubt, and takes nothing from that but a value. */
  readonly onTrial: boolean;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

const ranOutOfTime = ({ aborted, reason }: CallFrame): boolean => !aborted || failureOf(reason).kind === 'timeout';

/** One run of the method. It has its own frame, so it has no caller's signal, time left or fallback. */
export class SharedRun {
  readonly frame: CallFrame;
  /** It was started for a stale value, and not for a caller. */
  isRefresh = false;
  /** Set once a caller has run out of time on it. Whoever joins after that waits only until then. */
  trustedUntil = Infinity;
  ended = false;
  /** Set while it goes on whether or not anybody waits. Calling it gives back what that took. */
  private background: (() => void) | undefined = undefined;
  private readonly waiters = new Set<Waiter>();

  constructor(
    private readonly first: Call<CallFrame>,
    /** Counts its slot's runs, from 1. */
    readonly number: number,
    /** What was found before it began. */
    readonly view: View,
    readonly startedAt: number,
  ) {
    this.frame = new CallFrame(new SharedCall(first), true);
  }

  get hasWaiters(): boolean {
    return this.waiters.size > 0;
  }

  get inBackground(): boolean {
    return this.background !== undefined;
  }

  /** The predicates by which the policies around the cache, and inside it, take a result for a failure. */
  get resultRules(): ((result: unknown) => boolean)[] {
    return [...(this.first.resultRules ?? []), ...(this.frame.call.resultRules ?? [])];
  }

  start(subject: object, next: Step): Promise<unknown> {
    return runFor(subject, () => runCall(next, this.frame));
  }

  /**
   * Has `waiter` wait until its frame is cancelled. If that is for lack of time, `timedOut` must answer it.
   * The last to leave cancels the run in the same way, unless it is in the background by then.
   */
  join(waiter: Waiter, timedOut: () => void): void {
    const { frame } = waiter;
    this.waiters.add(waiter);
    frame.onCancel = (reason) => {
      if (!this.release(waiter)) return;
      if (ranOutOfTime(frame)) timedOut();
      else waiter.reject(reason);
      this.lostWaiter(reason, frame.cancellation);
    };
  }

  /** Hands over one who waits, to be answered. False if it has been answered already. */
  release(waiter: Waiter): boolean {
    return this.waiters.delete(waiter);
  }

  /** Hands over those who wait: all, or those that `wanted` picks. */
  takeWaiters(wanted?: (waiter: Waiter) => boolean): Waiter[] {
    return [...this.waiters].filter((waiter) => (!wanted || wanted(waiter)) && this.release(waiter));
  }

  /** Lets it go on for `ms` with nobody waiting. `onLeave` is called once that is over. */
  enterBackground(scheduler: Scheduler, ms: number, onLeave?: () => void): void {
    const timer = scheduler.setTimer(() => this.giveUp('Nobody has waited for the run'), ms, false);
    this.background = () => {
      timer.cancel();
      onLeave?.();
    };
  }

  /** Cancels it if nobody waits for it, and else leaves that to the last who does. */
  giveUp(why: string): void {
    this.leaveBackground();
    if (!this.hasWaiters) this.lostWaiter(new DOMException(why, 'AbortError'));
  }

  end(): void {
    this.ended = true;
    this.leaveBackground();
  }

  /** With none left it is cancelled, or if it goes on in the background for those who left, makes no further attempt. */
  lostWaiter(reason: unknown, cancellation?: Cancellation): void {
    if (this.hasWaiters || this.ended) return;
    if (!this.inBackground) this.frame.cancel(reason, cancellation);
    else if (!this.isRefresh) this.frame.call.exhaustedOnly = true;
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

  private leaveBackground(): void {
    this.background?.();
    this.background = undefined;
  }
}

/** Marks a mistake in the program, which no retry can mend and no fallback may hide. */
export function asMistake(call: Call<CallFrame>, error: unknown): unknown {
  call.exhaustedOnly = true;
  call.verdict = { thrown: error, offers: [] };
  return error;
}
