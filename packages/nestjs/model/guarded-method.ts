import type { ErrorMatcher } from '../../core/index.js';
import type { Injection, PolicyUse } from './annotations.js';
import type { Member } from './members.js';
import type { ReturnKind } from './signature.js';

/** Where one of a fallback's arguments comes from: a position among the call's, or the library. */
export type ArgumentSource = number | Injection | 'error' | { readonly restFrom: number };

/** A fallback, fitted to one guarded method. */
export interface Fallback {
  readonly member: Member;
  /** Empty if it takes anything. */
  readonly errors: readonly ErrorMatcher[];
  readonly sources: readonly ArgumentSource[];
  /** How many of the call's arguments it takes. */
  readonly length: number;
  /** The guarded method names it in `fallbackMethod`. */
  readonly named: boolean;
  /** False for a `@Recover` method with no parameter for the error. */
  readonly takesError?: boolean;
}

/** A guarded method of a concrete class. It is the same in every application. */
export interface GuardedMethod {
  readonly prototype: object;
  readonly member: Member;
  /** At most one for each pattern. */
  readonly uses: readonly PolicyUse[];
  fallbacks: readonly Fallback[];
  /** As declared, or else as seen in a call; undefined until then. */
  kind: ReturnKind | undefined;
  /** Only a class decorator covers it, and it is a generator or may be synchronous, so no fallback has to fit it. */
  readonly onlyByClass: boolean;
}
