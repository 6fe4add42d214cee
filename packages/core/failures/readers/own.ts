import { kindTable, type Reader } from '../finding.js';
import { waitOf } from '../wait-hints.js';

/** Those that are not here, such as `RETRY_EXHAUSTED`, have the kind of their cause. */
const byCode = kindTable({
  timeout: 'TIME_LIMIT_EXCEEDED',
  throttled: 'REQUEST_NOT_PERMITTED BULKHEAD_FULL',
  unavailable: 'CALL_NOT_PERMITTED CALL_SHED STORE_UNAVAILABLE SHUTTING_DOWN',
  permanent: 'RETRY_VETOED',
  bug: 'INVALID_CONFIG',
});

/** The errors of this library. */
export const readOwn: Reader = (shape) => {
  const kind = shape.is('ResilienceError') ? byCode(shape.code) : undefined;
  return kind && { kind, local: true, retryAfterMs: waitOf(shape.at('retryAfterMs')) };
};
