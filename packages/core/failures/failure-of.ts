import { httpStatusOf, retryAfterOf } from '../errors/http.js';
import type { Failure, FailureKind } from './failure.js';

function kindOf(status: number): FailureKind {
  if (status === 408 || status === 504) return 'timeout';
  if (status === 425 || status === 429) return 'throttled';
  if (status >= 500) return 'unavailable';
  return status >= 300 ? 'permanent' : 'unknown';
}

/** Reads anything thrown. */
export function failureOf(error: unknown): Failure {
  const status = httpStatusOf(error);
  const retryAfterMs = retryAfterOf(error);
  if (status === undefined) return { kind: 'unknown' };
  return { kind: kindOf(status), status, ...(retryAfterMs !== undefined && { retryAfterMs }) };
}
