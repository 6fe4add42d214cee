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
  if (!shape.is('ResilienceError')) return undefined;
  const kind = byCode(shape.code);
  // A cause is only the last attempt's error, and an earlier attempt may have been sent.
  return kind
    ? { kind, unsent: false, foreseen: true, retryAfterMs: waitOf(shape.at('retryAfterMs')) }
    : { unsent: false };
};
