// Patterns whose job an Adaptive on the same method already does. Each is left alone where it is set to do more.
import type { PatternKey } from '../../core/index.js';
import { configOf, find, isOutside, labelOf, onEveryMethod, timeText, variesByCall } from './stack.js';
import type { Member, Rule, Stack } from './stack.js';

function besideAdaptive<K extends PatternKey>(
  explain: (member: Member<K>, adaptive: Member<'adaptive'>, stack: Stack) => string | undefined,
): Rule<K> {
  return onEveryMethod(({ member, stack }) => {
    const adaptive = find(stack, 'adaptive');
    // Adaptive knows neither the fleet nor the keys of another pattern.
    if (!adaptive || member.given.shared === true) return undefined;
    if (member.key !== undefined && member.key !== adaptive.key) return undefined;
    const explanation = explain(member, adaptive, stack);
    if (explanation === undefined) return undefined;
    return { option: '', message: `${labelOf(member)} does a job of ${labelOf(adaptive)}: ${explanation}` };
  });
}

export const retryBesideAdaptive = besideAdaptive<'retry'>((retry, adaptive, stack) => {
  const { stateful, resultPredicate, maxAttempts } = configOf(retry);
  if (stateful || resultPredicate || maxAttempts === 1) return undefined;
  const outcome = isOutside(stack, retry, adaptive)
    ? "its retries are outside Adaptive's budget, and each gets a new deadline"
    : "its retries are outside Adaptive's budget, and hide failures from it";
  return `${outcome}; remove the retry${configOf(adaptive).idempotent ? '' : ', and give Adaptive idempotent: true'}`;
});

export const breakerBesideAdaptive = besideAdaptive<'circuitBreaker'>((breaker) => {
  const { recordResultPredicate, initialState, waitDurationInOpenState } = configOf(breaker);
  if (recordResultPredicate || initialState !== 'CLOSED') return undefined;
  return (
    `once open it refuses calls for ${timeText(waitDurationInOpenState)} even if the upstream is back, which ` +
    'Adaptive would notice; remove the breaker'
  );
});

/** Inside Adaptive, a time limiter limits each attempt. */
export const timeLimiterBesideAdaptive = besideAdaptive<'timeLimiter'>((limiter, adaptive, stack) => {
  if (!isOutside(stack, limiter, adaptive) || variesByCall(limiter, 'timeoutDuration')) return undefined;
  const [{ timeoutDuration }, { deadline }] = [configOf(limiter), configOf(adaptive)];
  return timeoutDuration < deadline
    ? `it ends calls after ${timeText(timeoutDuration)}, so the deadline of ${timeText(deadline)} is never reached; ` +
        `remove the time limiter, and set deadline to ${timeText(timeoutDuration)}`
    : `the deadline of ${timeText(deadline)} ends every call already; remove the time limiter`;
});

export const bulkheadBesideAdaptive = besideAdaptive<'bulkhead'>((bulkhead) => {
  const { maxConcurrentCalls } = configOf(bulkhead);
  if (maxConcurrentCalls === 0) return undefined;
  return (
    `it stops at ${maxConcurrentCalls} calls at once, whatever limit Adaptive has learnt; remove the bulkhead, ` +
    `and if that is a hard limit give Adaptive maxConcurrentCalls: ${maxConcurrentCalls}`
  );
});
