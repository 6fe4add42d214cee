import type { CallContext } from '../call/contract.js';
import { hasMethod } from '../errors/text.js';

/**
 * Watches each call of a retry, as in Spring Retry. Every method may be async, and is awaited.
 * `open` runs in the order that listeners were given, and the others in reverse.
 */
export interface RetryListener {
  /** Before the first attempt. Returning false vetoes the call, which rejects with `RetryVetoedError`. */
  open?(context: CallContext): unknown;
  /** After each failed attempt, before the wait. */
  onError?(context: CallContext, error: unknown): unknown;
  /** After an attempt that returned a result that is not retried. Throwing fails that attempt. */
  onSuccess?(context: CallContext, result: unknown): unknown;
  /** Last of all, after any fallback. `error` is the last attempt's, or undefined if that one succeeded. */
  close?(context: CallContext, error: unknown): unknown;
}

export function isRetryListener(value: unknown): value is RetryListener {
  return ['open', 'onError', 'onSuccess', 'close'].some((hook) => hasMethod(value, hook));
}
