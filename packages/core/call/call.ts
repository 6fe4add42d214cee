import type { CallKey } from './contract.js';
import type { Scope } from './scope.js';

/** The rest of a pipeline. It never throws: every failure is a rejection. */
export type Step = (scope: Scope) => Promise<unknown>;

/** One layer of a pipeline. Like a {@link Step}, it never throws. */
export interface Guard {
  run(scope: Scope, next: Step): Promise<unknown>;
}

/** What a {@link Recovery} returns when it has no fallback for the error. */
export const UNRECOVERED = Symbol('unrecovered');

export type Recovery = (error: unknown, scope: Scope) => unknown;

/** Work that a retry leaves until the fallback has run. `recoveryFailed` says that the fallback threw. */
export type Closer = (recoveryFailed: boolean) => Promise<void>;

/** What all layers and attempts of one call share. */
export class Call {
  retryName: string | undefined = undefined;
  retryCount = 0;
  lastError: unknown = undefined;
  attributes: Map<unknown, unknown> | undefined = undefined;
  /** No further attempt may be made: the body said so, or a stream has already emitted. */
  exhaustedOnly = false;
  /** The errors to offer to the fallback, in turn, when the call ends with `thrown`. None means no recovery. */
  verdict: { readonly thrown: unknown; readonly offers: readonly unknown[] } | undefined = undefined;
  closers: Closer[] | undefined = undefined;
  /** The fallback has run or is not coming, so nothing may be left for after it. */
  ended = false;
  /** Whether a retry would turn this result down; a stream asks before it emits its first value. */
  wouldRetry: ((result: unknown) => boolean) | undefined = undefined;

  /** No fallback took the error, so it goes to the caller. */
  unrecovered = false;
  /** Called once a fallback has supplied the result. */
  onRecovered: (() => void) | undefined = undefined;

  constructor(
    readonly body: (scope: Scope) => unknown,
    readonly recovery: Recovery | undefined,
    readonly key: CallKey | undefined,
    readonly self: unknown,
    readonly args: readonly unknown[],
  ) {}

  async runClosers(recoveryFailed: boolean): Promise<void> {
    const closers = this.closers ?? [];
    this.closers = undefined;
    for (const close of closers) await close(recoveryFailed);
  }
}
