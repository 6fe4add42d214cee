import { backoffWait } from '../../core/index.js';
import { configOf, isOutside, labelOf, onEveryMethod, timeLimitsOf, timeText, variesByCall } from './stack.js';
import type { Rule } from './stack.js';

const TIMING_OPTIONS = [
  'maxAttempts',
  'maxDuration',
  'waitDuration',
  'backoff',
  'exponentialBackoffMultiplier',
  'exponentialMaxWaitDuration',
  'intervalBiFunction',
];

/** Somebody who allows more attempts than this means `maxDuration` to end them. */
const MOST_ATTEMPTS_MEANT = 1000;

export const attemptsOutlastDuration: Rule<'retry'> = ([use]) => {
  const { member } = use!;
  const config = configOf(member);
  const { maxAttempts, maxDuration = Infinity, stateful } = config;
  if (maxDuration === Infinity || stateful || variesByCall(member, ...TIMING_OPTIONS)) return undefined;
  const meant = maxAttempts > MOST_ATTEMPTS_MEANT ? 2 : maxAttempts;
  // A random wait is at its shortest at one end of the random numbers.
  const shortestWait = (attempt: number): number =>
    Math.min(...[0, 1].map((end) => backoffWait(config, attempt, undefined, () => end)));
  let [waited, fitting] = [0, 1];
  for (let attempt = 1; attempt < meant; attempt++) {
    waited += shortestWait(attempt);
    if (waited <= maxDuration) fitting++;
  }
  if (fitting === meant) return undefined;
  const outcome = fitting === 1 ? 'will never retry' : `will make at most ${fitting} of its ${maxAttempts} attempts`;
  const waits = meant === 2 ? 'the first wait takes' : `the waits between ${meant} attempts take`;
  const fewer = fitting === 1 ? '' : `, or set maxAttempts to ${fitting}`;
  return {
    option: 'maxDuration',
    standsAlone: true,
    message:
      `${labelOf(member)} ${outcome}: ${waits} at least ${timeText(waited)}, and maxDuration is ` +
      `${timeText(maxDuration)}; raise maxDuration or shorten the waits${fewer}`,
  };
};

export const slotWaitOutlastsLimit = onEveryMethod<'bulkhead'>(({ member, stack }) => {
  const { maxWaitDuration, queueCapacity, maxConcurrentCalls } = configOf(member);
  const limit = timeLimitsOf(stack).find((each) => isOutside(stack, each.member, member));
  if (!limit || maxWaitDuration <= limit.ms || queueCapacity === 0 || maxConcurrentCalls === 0) return undefined;
  return {
    option: 'maxWaitDuration',
    message:
      `no call will wait ${timeText(maxWaitDuration)} for a slot of ${labelOf(member)}: ${labelOf(limit.member)} ends it ` +
      `after ${timeText(limit.ms)}, with TimeLimitExceededError, as if the upstream had been slow; ` +
      `set maxWaitDuration well below ${timeText(limit.ms)}`,
  };
});
