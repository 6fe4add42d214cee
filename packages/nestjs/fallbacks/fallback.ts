import {
  describeError,
  failureOf,
  nearestDistance,
  printable,
  propertyOf,
  NO_MATCH,
  UNRECOVERED,
  type ErrorMatcher,
  type Recovery,
  type Scope,
} from '../../core/index.js';
import { logger } from '../app/logger.js';
import type { Injection } from '../model/annotations.js';
import type { Member } from '../model/members.js';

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

/** Further than any class can be. */
const ANYTHING = Number.MAX_SAFE_INTEGER;

export function injected(injection: Injection, scope: Scope): unknown {
  return injection === 'Signal' ? scope.signal : scope;
}

function argumentsFrom(source: ArgumentSource, error: unknown, scope: Scope): readonly unknown[] {
  if (source === 'error') return [error];
  if (typeof source === 'string') return [injected(source, scope)];
  return typeof source === 'number' ? [scope.call.args[source]] : scope.call.args.slice(source.restFrom);
}

const byRank = (a: Fallback, b: Fallback): number =>
  Number(b.takesError ?? true) - Number(a.takesError ?? true) ||
  Number(b.named) - Number(a.named) ||
  b.length - a.length;

/** The nearest error class wins, then a fallback that takes the error, one that the method names, and the longer one. */
export function recoveryOf(label: string, fallbacks: readonly Fallback[]): Recovery | undefined {
  if (fallbacks.length === 0) return undefined;
  const ranked = fallbacks.toSorted(byRank);
  let bugLogged = false;
  const logBug = ({ member }: Fallback, error: unknown): void => {
    if (bugLogged || failureOf(error).kind !== 'bug') return;
    bugLogged = true;
    const frame = /^\s+at .*/m.exec(String(propertyOf(error, 'stack')))?.[0].trim();
    logger.warn(
      `${label} failed with what looks like a bug, and its fallback ${String(member.key)} hid it: ${describeError(error)}` +
        `${frame ? ` ${printable(frame)}` : ''}. To recover from outages only, write @Recover('transient'). This is logged once.`,
    );
  };
  return (error, scope) => {
    let chosen: Fallback | undefined;
    let nearest = NO_MATCH;
    for (const fallback of ranked) {
      const distance = fallback.errors.length > 0 ? nearestDistance(error, fallback.errors) : ANYTHING;
      if (distance < nearest) [chosen, nearest] = [fallback, distance];
    }
    if (!chosen) return UNRECOVERED;
    const { self } = scope.call;
    scope.call.onRecovered = logBug.bind(undefined, chosen, error);
    const { key, owner } = chosen.member;
    // Looked up on the object at each call, so that a spy on the fallback is honoured.
    const fn = Reflect.get(Object(self) as object, key) ?? Reflect.get(owner, key);
    return Reflect.apply(
      fn,
      self,
      chosen.sources.flatMap((source) => argumentsFrom(source, error, scope)),
    ) as unknown;
  };
}
