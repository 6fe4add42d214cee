/** What guarded code, fallbacks and retry listeners know about the call. */
export interface CallContext {
  /** Aborts when this attempt times out or the caller aborts. Fresh for each attempt, and made only when read. */
  readonly signal: AbortSignal;
  /** Milliseconds until `signal` aborts for want of time; undefined if nothing limits the call. */
  readonly remainingMs?: number | undefined;
  /** How many attempts have failed so far. */
  readonly retryCount: number;
  /** What the last failed attempt threw. */
  readonly lastError: unknown;
  /** The name of the retry around the call, if there is one. */
  readonly retryName: string | undefined;
  /** Yours to use; kept across attempts. */
  readonly attributes: Map<unknown, unknown>;
  /** Makes this attempt the last one. */
  readonly setExhaustedOnly: () => void;
}

/** What an attempt came to: it has `error` if it threw, and `result` if it returned. */
export interface AttemptOutcome {
  readonly failed: boolean;
  readonly error?: unknown;
  readonly result?: unknown;
}

/** A tenant, host or message id. A stateful retry also takes several, and charges a failure to each. */
export type CallKey = string | number | readonly (string | number)[];

export interface ExecuteOptions<Recovered = never> {
  /** Aborting it rejects the call at once with its reason; that is not retried, recorded or recovered. */
  readonly signal?: AbortSignal | undefined;
  /** Runs once, after every policy has given up, and supplies the result instead. */
  readonly recover?: ((error: unknown, context: CallContext) => Recovered | PromiseLike<Recovered>) | undefined;
  /** Picks the breaker, limiter or bulkhead kept for this key, and names the message for a stateful retry. */
  readonly key?: CallKey | undefined;
}

/**
 * All that a policy of your own needs for `compose` to take it. Call `fn` as often as you like. Give
 * it a `signal` of your own to be able to cancel that run; the caller's abort reaches it either way.
 */
export interface CustomPolicy {
  execute(
    fn: (context?: { readonly signal?: AbortSignal | undefined }) => Promise<unknown>,
    options: { readonly signal: AbortSignal },
  ): PromiseLike<unknown>;
}

/** Guards calls. */
export interface Policy {
  /** Runs `fn` under the policy. */
  execute<T, Recovered = never>(
    fn: (context: CallContext) => T | PromiseLike<T>,
    options?: ExecuteOptions<Recovered>,
  ): Promise<T | Recovered>;

  /** Returns `fn` guarded by the policy, with the same `this` and arguments. */
  decorate<This, Args extends unknown[], T>(
    fn: (this: This, ...args: Args) => T | PromiseLike<T>,
    options?: { readonly key?: (...args: Args) => CallKey },
  ): (this: This, ...args: Args) => Promise<T>;
}
