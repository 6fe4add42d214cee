import { describeError, printable, quote } from './text.js';

/** The base of every error that this library throws. */
export abstract class ResilienceError extends Error {
  /** Stable across versions, unlike the message. */
  abstract readonly code: string;
  /** The name of the policy instance that threw. */
  readonly instanceName: string;

  constructor(instanceName: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.instanceName = instanceName;
  }
}

/**
 * An answer that a policy gives in place of the call. It has no stack trace unless the policy has
 * `writableStackTraceEnabled`: during an outage there is one per call, and capturing a stack would
 * cost more than all the rest of a refusal.
 */
export abstract class RefusalError extends ResilienceError {
  /** How long until a call may be let through, where that is known. */
  readonly retryAfterMs: number | undefined;

  constructor(instanceName: string, message: string, retryAfterMs?: number) {
    const limit = Error.stackTraceLimit;
    // Unlike assignment, Reflect.set tolerates frozen intrinsics.
    Reflect.set(Error, 'stackTraceLimit', 0);
    super(instanceName, message);
    Reflect.set(Error, 'stackTraceLimit', limit);
    this.retryAfterMs = retryAfterMs;
  }
}

/** A circuit breaker refused the call. */
export class CallNotPermittedError extends RefusalError {
  override readonly name = 'CallNotPermittedError';
  readonly code = 'CALL_NOT_PERMITTED';

  constructor(
    instanceName: string,
    readonly state = 'OPEN',
    retryAfterMs?: number,
  ) {
    super(instanceName, `CircuitBreaker ${quote(instanceName)} is ${state} and permits no more calls`, retryAfterMs);
  }
}

/** The call outlasted its time limit. */
export class TimeLimitExceededError extends RefusalError {
  override readonly name = 'TimeLimitExceededError';
  readonly code = 'TIME_LIMIT_EXCEEDED';

  constructor(
    instanceName: string,
    readonly timeoutMs: number,
    /** What set the limit, as the message is to name it. */
    owner = `TimeLimiter ${quote(instanceName)}`,
  ) {
    super(instanceName, `${owner} timed the call out after ${timeoutMs} ms`);
  }
}

/** A bulkhead had no free slot, and no room or time left in its queue. */
export class BulkheadFullError extends RefusalError {
  override readonly name = 'BulkheadFullError';
  readonly code = 'BULKHEAD_FULL';

  constructor(instanceName: string) {
    super(instanceName, `Bulkhead ${quote(instanceName)} is full and permits no more calls`);
  }
}

/** A rate limiter had no permit within its timeout, or no room in its queue. */
export class RequestNotPermittedError extends RefusalError {
  override readonly name = 'RequestNotPermittedError';
  readonly code = 'REQUEST_NOT_PERMITTED';

  constructor(instanceName: string, retryAfterMs?: number) {
    super(instanceName, `RateLimiter ${quote(instanceName)} permits no more calls for now`, retryAfterMs);
  }
}

/** Later releases may add more. */
export type ShedReason = 'overloaded' | 'throttled' | 'down' | 'deadline';

const SHED_BECAUSE: Record<ShedReason, string> = {
  overloaded: 'its upstream has as many calls as it can take',
  throttled: "its upstream's quota is used up",
  down: 'its upstream is down',
  deadline: 'it could not have finished in the time left',
};

/** An `Adaptive` refused the call, which never ran. */
export class CallShedError extends RefusalError {
  override readonly name = 'CallShedError';
  readonly code = 'CALL_SHED';

  constructor(
    instanceName: string,
    readonly reason: ShedReason = 'overloaded',
    retryAfterMs = 0,
  ) {
    super(instanceName, `Adaptive ${quote(instanceName)} shed the call: ${SHED_BECAUSE[reason]}`, retryAfterMs);
  }
}

/** With `failAfterMaxAttempts`: the last attempt still gave a result that asks for a retry. */
export class MaxRetriesExceededError extends ResilienceError {
  override readonly name = 'MaxRetriesExceededError';
  readonly code = 'MAX_RETRIES_EXCEEDED';
  /** The last result. Not enumerable, so that logging the error does not log it. */
  declare readonly result: unknown;

  constructor(
    instanceName: string,
    readonly attempts: number,
    result?: unknown,
  ) {
    super(instanceName, `Retry ${quote(instanceName)} has used all its attempts (${attempts}) without a good result`);
    Object.defineProperty(this, 'result', { value: result });
  }
}

/** With `wrapOnExhausted` or `stateful`: no attempt is left. `cause` is the last error. */
export class RetryExhaustedError extends ResilienceError {
  override readonly name = 'RetryExhaustedError';
  readonly code = 'RETRY_EXHAUSTED';

  constructor(
    instanceName: string,
    readonly attempts: number,
    cause: unknown,
  ) {
    const tried = attempts === 1 ? '1 attempt' : `${attempts} attempts`;
    super(instanceName, `Retry ${quote(instanceName)} gave up after ${tried}: ${describeError(cause)}`, { cause });
  }
}

/** A retry listener's `open` returned false, so nothing was attempted. */
export class RetryVetoedError extends ResilienceError {
  override readonly name = 'RetryVetoedError';
  readonly code = 'RETRY_VETOED';

  constructor(instanceName: string) {
    super(instanceName, `Retry ${quote(instanceName)} made no attempt: a listener's open() returned false`);
  }
}

/** A stateful retry's store has no room to count a failure. `cause` is that failure. */
export class RetryStateFullError extends ResilienceError {
  override readonly name = 'RetryStateFullError';
  readonly code = 'RETRY_STATE_FULL';

  constructor(instanceName: string, capacity: number, cause: unknown) {
    super(
      instanceName,
      `Retry ${quote(instanceName)} cannot count this failure: it already tracks its limit of ${capacity} failing keys. ` +
        'Check that a redelivered message has the same key, or raise stateCapacity or lower stateTimeToLive.',
      { cause },
    );
  }
}

/**
 * The store does not answer, and a shared instance has `whenStoreUnavailable: 'refuse'`. A stateful
 * retry throws it; the other patterns throw their usual refusal, with this as its `cause`.
 */
export class StoreUnavailableError extends RefusalError {
  override readonly name = 'StoreUnavailableError';
  readonly code = 'STORE_UNAVAILABLE';

  constructor(instanceName: string) {
    super(instanceName, `${quote(instanceName)} refuses calls while its shared store is unavailable`);
  }
}

/** The application closed while the call was waiting. `cause` is the last attempt's error, if any. */
export class ResilienceShutdownError extends ResilienceError {
  override readonly name = 'ResilienceShutdownError';
  readonly code = 'SHUTTING_DOWN';

  constructor(instanceName: string, cause?: unknown) {
    const message = `The application is shutting down, so ${quote(instanceName)} ended a call that was still waiting`;
    super(instanceName, message, cause === undefined ? undefined : { cause });
  }
}

/** One mistake in configuration or wiring. */
export interface ConfigProblem {
  /** What is wrong and how to put it right. */
  readonly message: string;
  /** The key, or the class and method, that it concerns. */
  readonly key?: string;
  /** Where the value came from: `file:line`, or an environment variable. */
  readonly source?: string;
}

export function describeProblem({ source, key, message }: ConfigProblem): string {
  return [source, key].reduceRight<string>((text, part) => (part ? `${printable(part, 500)}: ${text}` : text), message);
}

const MOST_LISTED = 100;

/** Configuration or wiring is wrong. `problems` has every mistake; the message lists the first 100. */
export class ResilienceConfigError extends ResilienceError {
  override readonly name = 'ResilienceConfigError';
  readonly code = 'INVALID_CONFIG';

  constructor(
    readonly problems: readonly ConfigProblem[],
    instanceName = '',
  ) {
    const lines = problems.slice(0, MOST_LISTED).map((problem) => `\n  - ${describeProblem(problem)}`);
    if (problems.length > MOST_LISTED) lines.push(`\n  … and ${problems.length - MOST_LISTED} more`);
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    super(instanceName, `The resilience configuration has ${count}:${lines.join('')}`);
  }
}
