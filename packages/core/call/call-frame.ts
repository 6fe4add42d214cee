import type { Call } from './call.js';
import type { CallContext } from './contract.js';
import { discard } from './discard.js';
import { carryTimeLeft, type TimeLeft } from './time-left.js';

/** Why a frame ended early. `overrun` is a timeout that leaves the signal alone. */
export type Cancellation = 'abort' | 'timeout' | 'overrun';

/**
 * A part of a call that can be cancelled by itself: the whole call, an attempt, or what is inside a
 * time limit. Cancelling rejects the innermost thing that the frame is waiting for, so the news
 * travels outwards through every policy like any other failure. No `AbortSignal` is involved until
 * somebody reads `signal`.
 */
export class CallFrame implements CallContext {
  cancellation: Cancellation | undefined = undefined;
  reason: unknown = undefined;
  /** Interrupts what the frame waits for now. A frame waits for one thing at a time. */
  onCancel: ((reason: unknown) => void) | undefined = undefined;
  /** Stops the body's work, for a body that can be stopped without a signal. */
  teardown: (() => void) | undefined = undefined;
  /** The time limit that began this frame, if one did. */
  timer: { readonly dueAt: number; cancel(): void } | undefined = undefined;
  /** The same, unless it will leave the signal alone. */
  deadline: TimeLeft | undefined = undefined;
  private child: CallFrame | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  /** Bodies, here or in a descendant, that are still running after their call gave up on them. */
  private abandoned: Set<Promise<unknown>> | undefined = undefined;

  constructor(
    readonly call: Call<CallFrame>,
    /** False when nothing could cancel running work, which saves racing it. */
    readonly cancellable: boolean,
    private readonly parent?: CallFrame,
  ) {}

  get signal(): AbortSignal {
    if (!this.controller) {
      this.controller = new AbortController();
      carryTimeLeft(this.controller.signal, this);
      this.abortSignal();
    }
    return this.controller.signal;
  }

  /** Until the nearest deadline of this frame, of those around it, or of the caller. */
  get timeLeftMs(): number {
    return Math.min(this.deadline?.timeLeftMs ?? Infinity, (this.parent ?? this.call.caller)?.timeLeftMs ?? Infinity);
  }

  get remainingMs(): number | undefined {
    const { timeLeftMs } = this;
    // Whole, as timeouts must be, and rounded up, since many clients take 0 for no limit.
    return timeLeftMs === Infinity ? undefined : Math.ceil(timeLeftMs);
  }

  get retryCount(): number {
    return this.call.retryCount;
  }

  get lastError(): unknown {
    return this.call.lastError;
  }

  get retryName(): string | undefined {
    return this.call.retryName;
  }

  get attributes(): Map<unknown, unknown> {
    return (this.call.attributes ??= new Map());
  }

  /** A getter, so that it still works when destructured. */
  get setExhaustedOnly(): () => void {
    return () => this.commit(false);
  }

  get cancelled(): boolean {
    return this.cancellation !== undefined;
  }

  /** The caller lost interest, which says nothing about the health of what was called. */
  get aborted(): boolean {
    return this.cancellation === 'abort';
  }

  /** Starts a part that is cancelled along with this one. It takes the place of the previous part. */
  fork(cancellable = this.cancellable): CallFrame {
    const child = (this.child = new CallFrame(this.call, cancellable, this));
    if (this.cancellation) child.cancel(this.reason, this.cancellation);
    return child;
  }

  cancel(reason: unknown, cancellation: Cancellation = 'abort'): void {
    if (this.cancellation) return;
    this.cancellation = cancellation;
    this.reason = reason;
    this.child?.cancel(reason, cancellation);
    this.onCancel?.(reason);
    this.teardown?.();
    this.abortSignal();
  }

  /** Makes this attempt the call's last and only one. `answered` says that a part of its result has gone out. */
  commit(answered: boolean): void {
    this.call.exhaustedOnly = true;
    this.parent?.commit(answered);
  }

  /** Cancels the whole call that this frame is a part of. */
  abortCall(reason: unknown): void {
    this.parent?.abortCall(reason);
    this.cancel(reason);
  }

  /** Settles as `work` does, or rejects as soon as the frame is cancelled. A late outcome is discarded. */
  race<T>(work: Promise<T>): Promise<T> {
    if (!this.cancellable) return work;
    const raced = new Promise<T>((resolve, reject) => {
      work.then(resolve, reject);
      this.onCancel = (reason) => {
        this.abandon(work);
        reject(reason);
        // An outcome that came first has been passed on, and is not ours to discard.
        raced.catch((error: unknown) => (error === reason ? work.then(discard, discard) : undefined));
      };
    });
    if (this.cancellation) this.onCancel!(this.reason);
    return raced;
  }

  /** Calls back once the work abandoned so far in this frame has ended: at once, as a rule. */
  afterWork(callback: () => void): void {
    if (this.abandoned?.size) void Promise.allSettled(this.abandoned).then(callback);
    else callback();
  }

  private abandon(work: Promise<unknown>): void {
    const abandoned = (this.abandoned ??= new Set()).add(work);
    const done = (): unknown => abandoned.delete(work);
    work.then(done, done);
    this.parent?.abandon(work);
  }

  private abortSignal(): void {
    if (this.cancellation && this.cancellation !== 'overrun') this.controller?.abort(this.reason);
  }
}
