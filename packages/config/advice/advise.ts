import type { ConfigProblem, PatternKey } from '../../core/index.js';
import {
  breakerBesideAdaptive,
  bulkheadBesideAdaptive,
  retryBesideAdaptive,
  timeLimiterBesideAdaptive,
} from './adaptive-rules.js';
import { unfilledWindow, unreachableSlowCalls } from './breaker-rules.js';
import type { Member, Rule, Stack, Use } from './stack.js';
import { attemptsOutlastDuration, slotWaitOutlastsLimit } from './waiting-rules.js';

/** A rule speaks only when it is certain. Where a function, a key or the order leaves a doubt, it says nothing. */
const RULES: { readonly [K in PatternKey]?: readonly Rule<K>[] } = {
  retry: [attemptsOutlastDuration, retryBesideAdaptive],
  circuitBreaker: [unreachableSlowCalls, unfilledWindow, breakerBesideAdaptive],
  timeLimiter: [timeLimiterBesideAdaptive],
  bulkhead: [slotWaitOutlastsLimit, bulkheadBesideAdaptive],
};

export interface AdviceScope {
  /** Whether `stacks` has every method that uses this instance. @default it has */
  readonly isComplete?: (member: Member) => boolean;
  /** Added to advice that depends on what else is on the method. */
  readonly caveat?: string;
}

/** Notices about settings that are valid, and cannot do what they were meant to. */
export function advise(stacks: readonly Stack[], { isComplete, caveat = '' }: AdviceScope = {}): ConfigProblem[] {
  const byInstance = new Map<string, Use<PatternKey>[]>();
  for (const stack of stacks) {
    for (const member of stack) {
      const place = `${member.pattern}.instances.${member.name}`;
      if (!byInstance.has(place)) byInstance.set(place, []);
      byInstance.get(place)!.push({ member, stack });
    }
  }
  return [...byInstance].flatMap(([place, uses]) => {
    const { member } = uses[0]!;
    if (isComplete && !isComplete(member)) return [];
    const rules = (RULES[member.pattern] ?? []) as readonly Rule<PatternKey>[];
    return rules
      .flatMap((rule) => rule(uses) ?? [])
      .map(({ option, message, standsAlone }) => ({
        key: option ? `${place}.${option}` : place,
        message: standsAlone ? message : message + caveat,
      }));
  });
}
