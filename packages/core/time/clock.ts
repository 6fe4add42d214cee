/** A pending callback. Cancelling one that has fired or was cancelled is harmless. */
export interface Timer {
  cancel(): void;
  /** @internal When it is due, if the clock says; that saves reading the clock again. */
  readonly due?: number;
}

/** The one source of time for every policy. */
export interface Clock {
  /** Milliseconds that never go backwards. The default clock counts from the Unix epoch. */
  now(): number;
  /** Calls back after `ms`, however long that is. Only a `keepAlive` timer keeps the process running. */
  setTimer(callback: () => void, ms: number, keepAlive: boolean): Timer;
}
