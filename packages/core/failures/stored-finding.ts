import { propertyOf } from '../errors/text.js';
import { isFailureKind } from './failure.js';
import type { Finding } from './finding.js';
import { isStatus } from './readers/http-answer.js';

/** An error that was stored and read back has lost its shape. Under this key it may have what was found before. */
export const STORED_FINDING = Symbol.for('nestjs-seawall.finding');

/** What still holds of a finding when it is read back later. A wait would be stale by then. */
export function lastingPartOf({ kind, guessed, status, grpcStatus, answer }: Finding): Finding {
  return { kind, guessed: guessed || undefined, status, grpcStatus, answer };
}

/** Another version may have written it. With a kind that this one does not know, the error is read afresh. */
export function storedFindingOf(error: unknown): Finding | undefined {
  const stored = propertyOf(error, STORED_FINDING);
  if (typeof stored !== 'object' || stored === null) return undefined;
  const field = (name: keyof Finding): unknown => propertyOf(stored, name);
  const [kind, status, grpcStatus, answer] = [field('kind'), field('status'), field('grpcStatus'), field('answer')];
  if (kind !== undefined && !isFailureKind(kind)) return undefined;
  return {
    kind,
    guessed: field('guessed') === true,
    status: isStatus(status) ? status : undefined,
    grpcStatus: typeof grpcStatus === 'string' ? grpcStatus : undefined,
    answer: answer === 'wrongRequest' || answer === 'doNotRetry' ? answer : undefined,
  };
}
