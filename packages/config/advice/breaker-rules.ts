import { namesError, RequestNotPermittedError } from '../../core/index.js';
import {
  between,
  configOf,
  find,
  isA,
  isOutside,
  labelOf,
  onEveryMethod,
  timeLimitsOf,
  timeText,
  type Member,
  type Rule,
  type Use,
} from './stack.js';

/** The longest that a member can hold a call up. Infinity if it may also run the call again. */
function longestWait(member: Member): number {
  if (isA(member, 'rateLimiter')) return configOf(member).timeoutDuration;
  if (!isA(member, 'bulkhead')) return Infinity;
  const { maxWaitDuration, queueCapacity } = configOf(member);
  return queueCapacity === 0 ? 0 : maxWaitDuration || Infinity;
}

/** The tightest bound on the duration that the breaker can measure for a call. */
function longestCall({ member, stack }: Use<'circuitBreaker'>) {
  const bounds = timeLimitsOf(stack).map((limit) => {
    const waiting = isOutside(stack, member, limit.member) ? between(stack, member, limit.member) : [];
    return { limit, ms: waiting.reduce((sum, each) => sum + longestWait(each), limit.ms) };
  });
  return bounds.filter(({ ms }) => ms < Infinity).sort((a, b) => a.ms - b.ms)[0];
}

/** A call that times out has taken a little longer than the limit, so an equal threshold is reached. */
export const unreachableSlowCalls = onEveryMethod<'circuitBreaker'>((use) => {
  const option = ['slowCallDurationThreshold', 'slowCallRateThreshold'].find((key) => key in use.member.given);
  const threshold = configOf(use.member).slowCallDurationThreshold;
  const longest = longestCall(use);
  if (!option || !longest || threshold <= longest.ms) return undefined;
  const { limit } = longest;
  const waits = longest.ms > limit.ms ? `, or ${timeText(longest.ms)} with the wait before it` : '';
  return {
    option,
    message:
      `${labelOf(use.member)} will never count a call as slow: that takes over ${timeText(threshold)}, and ` +
      `${labelOf(limit.member)} ends each call after ${timeText(limit.ms)}${waits}; ` +
      `set slowCallDurationThreshold below ${timeText(limit.ms)}`,
  };
});

/** `check` keeps the names in a list as they were written, Java's included. */
function recordsRefusals(breaker: Member<'circuitBreaker'>): boolean {
  const { recordExceptions } = configOf(breaker);
  return (
    recordExceptions.some((matcher) => typeof matcher === 'string' && matcher.includes('RequestNotPermitted')) ||
    namesError(new RequestNotPermittedError(breaker.name), recordExceptions)
  );
}

/** The rate limiter whose permits are the only way into the breaker's window, if there is one. */
function limiterOf({ member, stack }: Use<'circuitBreaker'>): Member<'rateLimiter'> | undefined {
  const limiter = find(stack, 'rateLimiter');
  if (!limiter) return undefined;
  // Each key, or each replica, would bring permits of its own to one window.
  if (limiter.key !== undefined && limiter.key !== member.key) return undefined;
  if (configOf(member).shared && !configOf(limiter).shared) return undefined;
  if (between(stack, member, limiter).some((each) => !isA(each, 'bulkhead') && !isA(each, 'timeLimiter')))
    return undefined;
  if (isOutside(stack, limiter, member)) return limiter;
  // The breaker also sees the calls that get no permit, and counts them if they time out or it is told to.
  const waitsAreLimited = timeLimitsOf(stack).some((limit) => isOutside(stack, limit.member, limiter));
  const refusedOnTheWay = between(stack, member, limiter).length > 0;
  return waitsAreLimited || refusedOnTheWay || recordsRefusals(member) ? undefined : limiter;
}

/** The most calls that get a permit within `ms`, wherever that span begins, and the number at a steady pace. */
function permittedIn(ms: number, limiter: Member<'rateLimiter'>): { most: number; steady: number } {
  const { replenishRate, burstCapacity, limitForPeriod, limitRefreshPeriod, permits } = configOf(limiter);
  const [steady, most] =
    replenishRate === undefined
      ? [Math.floor(ms / limitRefreshPeriod), Math.ceil(ms / limitRefreshPeriod) + 1].map((n) => n * limitForPeriod)
      : [0, burstCapacity!].map((burst) => burst + (replenishRate * ms) / 1000);
  return { most: Math.ceil(most! / permits), steady: Math.floor(steady! / permits) };
}

export const unfilledWindow: Rule<'circuitBreaker'> = (uses) => {
  const { member } = uses[0]!;
  const { slidingWindowType, slidingWindowSize, minimumNumberOfCalls } = configOf(member);
  if (slidingWindowType !== 'TIME_BASED') return undefined;
  const limiters = uses.map(limiterOf);
  const [limiter] = limiters;
  if (!limiter || limiters.some((each) => each?.name !== limiter.name || each.key !== limiter.key)) return undefined;

  // A call enters the window as it ends, so those that began up to a time limit earlier may be in it too.
  const longest = uses.reduce((most, { stack }) => Math.max(most, timeLimitsOf(stack)[0]?.ms ?? Infinity), 0);
  const windowMs = 1000 * slidingWindowSize;
  const { most } = permittedIn(windowMs + (longest < Infinity ? longest : 0), limiter);
  if (most >= minimumNumberOfCalls) return undefined;
  const { steady } = permittedIn(windowMs, limiter);
  const unless = longest < Infinity ? '' : ', unless calls hang and then end together';
  const lower = steady > 1 ? `lower minimumNumberOfCalls to what your traffic reaches, ${steady} at most, or ` : '';
  return {
    option: 'minimumNumberOfCalls',
    message:
      `${labelOf(member)} will never open${unless}: it judges no fewer than ${minimumNumberOfCalls} calls in ` +
      `${timeText(windowMs)}, and ${labelOf(limiter)} lets at most ${most} into that window; ` +
      `${lower}use slidingWindowType COUNT_BASED`,
  };
};
