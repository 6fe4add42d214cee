// The upstream's errors. Each is new, because policies may remember one.

/** Capturing a stack would cost more than the rest of the attempt. */
function failure(message: string, fields: object): Error {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', 0);
  const error = new Error(message);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return Object.assign(error, fields);
}

/** A wait above 0 is sent as `Retry-After`, which counts whole seconds. */
export function httpFailure(status: number, waitMs = 0): Error {
  const headers = waitMs > 0 && { 'retry-after': String(Math.ceil(waitMs / 1000)) };
  return failure(`HTTP ${status}`, headers ? { status, headers } : { status });
}

/** Every way in which the upstream fails in the standard outages. */
export const FAILURES = {
  refused: () => failure('connect ECONNREFUSED', { code: 'ECONNREFUSED' }),
  reset: () => failure('socket hang up', { code: 'ECONNRESET' }),
  unavailable: () => httpFailure(503),
  throttled: (waitMs = 0) => httpFailure(429, waitMs),
} as const;
