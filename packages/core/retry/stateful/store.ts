import type { RetryFailure, RetryState } from '../../store/retry-state.js';

export type { RetryFailure, RetryState };

/** Keeps a stateful retry's counts. `name` is the retry's: equal keys under different names are unrelated. */
export interface RetryStateStore {
  /** The states of those keys that have one. */
  read(name: string, keys: readonly string[]): readonly RetryState[] | Promise<readonly RetryState[]>;
  /** Adds one attempt to every key. A store that has no room must throw, and never drop a count. */
  charge(name: string, keys: readonly string[], failure: RetryFailure): void | Promise<void>;
  clear(name: string, keys: readonly string[]): void | Promise<void>;
}
