/** What is known about a key whose deliveries have failed. */
export interface RetryState {
  /** Failures charged to the key. */
  readonly attempts: number;
  /** The retry has given up: the next delivery goes to recovery. */
  readonly exhausted: boolean;
  /** The last failure. */
  readonly error: unknown;
  /** Milliseconds since the first failure. */
  readonly elapsedMs: number;
}

/** One failed delivery. */
export interface RetryFailure {
  readonly error: unknown;
  /** Once a key has been charged with `exhausted`, it stays so until it is cleared or expires. */
  readonly exhausted: boolean;
  /** How long from now the keys' states must be kept. */
  readonly timeToLiveMs: number;
}

/** Keeps a stateful retry's counts. `name` is the retry's: equal keys under different names are unrelated. */
export interface RetryStateStore {
  /** The states of those keys that have one. */
  read(name: string, keys: readonly string[]): readonly RetryState[] | Promise<readonly RetryState[]>;
  /** Adds one attempt to every key. A store that has no room must throw, and never drop a count. */
  charge(name: string, keys: readonly string[], failure: RetryFailure): void | Promise<void>;
  clear(name: string, keys: readonly string[]): void | Promise<void>;
}
