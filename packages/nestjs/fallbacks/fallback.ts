import {
  describeBug,
  failureOf,
  nearestDistance,
  NO_MATCH,
  UNRECOVERED,
  type Recovery,
  type CallFrame,
} from '../../core/index.js';
import { logger } from '../logging/logger.js';
import type { Injection } from '../model/annotations.js';
import type { ArgumentSource, Fallback } from '../model/guarded-method.js';
import type { Method } from '../model/signature.js';

/** Further than any class can be. */
const ANYTHING = Number.MAX_SAFE_INTEGER;

export function injected(injection: Injection, frame: CallFrame): unknown {
  return injection === 'Signal' ? frame.signal : frame;
}

function argumentsFrom(source: ArgumentSource, error: unknown, frame: CallFrame): readonly unknown[] {
  if (source === 'error') return [error];
  if (typeof source === 'string') return [injected(source, frame)];
  return typeof source === 'number' ? [frame.call.args[source]] : frame.call.args.slice(source.restFrom);
}

const byRank = (a: Fallback, b: Fallback): number =>
  Number(b.takesError ?? true) - Number(a.takesError ?? true) ||
  Number(b.named) - Number(a.named) ||
  b.length - a.length;

type Watcher = (outcome: 'SUCCESS' | 'ERROR', fallback: string, error: unknown) => void;

const watchers = new WeakMap<Recovery, Watcher>();

/** Has `watcher`, in place of any earlier one, hear how each fallback of a `recoveryOf` has ended. */
export function watchRecovery(recovery: Recovery, watcher: Watcher): void {
  watchers.set(recovery, watcher);
}

/** The nearest error class wins, then a fallback that takes the error, one that the method names, and the longer one. */
export function recoveryOf(label: string, fallbacks: readonly Fallback[]): Recovery | undefined {
  if (fallbacks.length === 0) return undefined;
  const ranked = fallbacks.toSorted(byRank);
  let bugLogged = false;
  const logBug = ({ member }: Fallback, error: unknown): void => {
    if (bugLogged || failureOf(error).kind !== 'bug') return;
    bugLogged = true;
    logger.warn(
      `${label} failed with what looks like a bug, and its fallback ${String(member.key)} hid it: ${describeBug(error)}. ` +
        `To recover from outages only, write @Recover('transient'). This is logged once.`,
    );
  };
  const recovery: Recovery = (error, frame) => {
    let chosen: Fallback | undefined;
    let nearest = NO_MATCH;
    for (const fallback of ranked) {
      const distance = fallback.errors.length > 0 ? nearestDistance(error, fallback.errors) : ANYTHING;
      if (distance < nearest) [chosen, nearest] = [fallback, distance];
    }
    if (!chosen) return UNRECOVERED;
    const { self } = frame.call;
    frame.call.onRecovered = logBug.bind(undefined, chosen, error);
    const { key, owner } = chosen.member;
    const watcher = watchers.get(recovery);
    if (watcher) {
      // First, because a retry's closer may throw.
      (frame.call.closers ??= []).unshift((failed) =>
        Promise.resolve(watcher(failed ? 'ERROR' : 'SUCCESS', String(key), error)),
      );
    }
    // Looked up on the object at each call, so that a spy on the fallback is honoured.
    const fn = (Reflect.get(Object(self) as object, key) ?? Reflect.get(owner, key)) as Method;
    return fn.apply(
      self,
      chosen.sources.flatMap((source) => argumentsFrom(source, error, frame)),
    );
  };
  return recovery;
}
