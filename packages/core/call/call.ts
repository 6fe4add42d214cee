import type { CallKey } from './contract.js';
import type { Tail, Timers } from './tail.js';
import type { TimeLeft } from './time-left.js';

/** Work that a retry leaves until the fallback has run. `recoveryFailed` says that the fallback threw. */
export type Closer = (recoveryFailed: boolean) => Promise<void>;

/** What all stages and attempts of one call share. */
export class Call<Frame = never> {
  /** The time that the caller has, if its signal tells. */
  caller: TimeLeft | undefined = undefined;
  retryName: string | undefined = undefined;
  retryCount = 0;
  lastError: unknown = undefined;
  attributes: Map<unknown, unknown> | undefined = undefined;
  /** No further attempt may be made: the body said so, or a stream has already emitted. */
  exhaustedOnly = false;
  /**
   * A hedged attempt was denied, which the call's outcome may not show. A cache further out must know,
   * or it would give a stale value to someone who was refused.
   */
  denied = false;
  /** The errors to offer to the fallback, in turn, when the call ends with `thrown`. None means no recovery. */
  verdict: { readonly thrown: unknown; readonly offers: readonly unknown[] } | undefined = undefined;
  closers: Closer[] | undefined = undefined;
  /** The fallback has run or is not coming, so nothing may be left for after it. */
  ended = false;
  /** Whether a retry would turn this result down; a stream asks before it emits its first value. */
  wouldRetry: ((result: unknown) => boolean) | undefined = undefined;
  /** The predicates by which this call's retries and breakers take a result for a failure. A cache keeps no such result. */
  resultRules: Set<(result: unknown) => boolean> | undefined = undefined;
  /** Left by a policy that will ask `tailOf`, before the body runs. Watching a tail has a cost, and needs timers. */
  tailTimers: Timers | undefined = undefined;
  /** What is still arriving of a result. A body that can tell sets this. */
  tailOf: ((result: unknown) => Tail | undefined) | undefined = undefined;

  /** No fallback took the error, so it goes to the caller. */
  unrecovered = false;
  /** Called once a fallback has supplied the result. */
  onRecovered: (() => void) | undefined = undefined;

  constructor(
    readonly body: (frame: Frame) => unknown,
    readonly recovery: ((error: unknown, frame: Frame) => unknown) | undefined,
    readonly key: CallKey | undefined,
    readonly self: unknown,
    readonly args: readonly unknown[],
    /** What was called, where that is known: a decorated function, or a method's binding. */
    readonly callee?: object,
  ) {}

  async runClosers(recoveryFailed: boolean): Promise<void> {
    const closers = this.closers ?? [];
    this.closers = undefined;
    for (const close of closers) await close(recoveryFailed);
  }
}
