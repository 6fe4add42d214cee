import { findingOf } from './read-error.js';
import { readingOf } from './reading.js';

/**
 * Whether a failure says that what was asked for is not there, or not for this caller. A permanent failure does,
 * unless the request never arrived, as with an expired certificate, or the other side failed by itself.
 */
export function isDenial(error: unknown): boolean {
  const { kind, answer, source } = readingOf(error);
  return kind === 'permanent' && answer !== 'doNotRetry' && !findingOf(source).unsent;
}
