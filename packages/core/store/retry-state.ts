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
