import type { Failure } from './failure.js';
import { readingOf, type Reading } from './reading.js';

/**
 * Reads anything thrown, or a response, by its shape: what kind of failure it is, its HTTP status, and how
 * long the other side asked to be left alone. It looks through wrappers, and never throws.
 */
export function failureOf(error: unknown): Failure {
  const { kind, status, retryAfterMs } = readingOf(error);
  const failure: { -readonly [K in keyof Failure]: Failure[K] } = { kind };
  if (status !== undefined) failure.status = status;
  if (retryAfterMs !== undefined) failure.retryAfterMs = retryAfterMs;
  return failure;
}

/** The outermost HTTP status of an error and what it wraps, or that of a response. */
export const httpStatusOf = (errorOrResponse: unknown): number | undefined => readingOf(errorOrResponse).status;

/**
 * The wait that the other side asked for. What one of our own refusals foresees is no such request.
 * If a failure's headers throw when read, so does this, for the caller to report.
 */
export function askedWaitIn({ retryAfterMs, foreseen, headersError }: Reading): number | undefined {
  if (retryAfterMs === undefined && headersError !== undefined) throw headersError;
  return foreseen ? undefined : retryAfterMs;
}

/** Whether it is certain that the request never left: no address, no connection, or no TLS handshake. */
export const wasNeverSent = (error: unknown): boolean => readingOf(error).unsent === true;

/** Whether a statement failed only because an earlier error had aborted its transaction. */
export const isDeadTransaction = (error: unknown): boolean => readingOf(error).deadTransaction === true;
