import { layerDistance, NO_MATCH, type ErrorMatcher } from '../failures/matching.js';
import { layersOf } from '../failures/reading.js';
import type { Translation } from '../options/description.js';
import type { Duration } from '../options/duration.js';

/** The attributes of Spring Framework 7's `@Retryable`. Each is another way to set an option, which `config` shows. */
export interface SpringWords {
  /** Errors to retry, also when they are a cause. Sets `retryFor`. */
  includes?: readonly ErrorMatcher[];
  /** Errors never to retry, also when they are a cause. Sets `ignoreExceptions`. */
  excludes?: readonly ErrorMatcher[];
  /** Does not count the first call. Sets `maxAttempts` to one more. */
  maxRetries?: number | 'unlimited';
  /** The first wait. Sets `waitDuration`. */
  delay?: Duration;
  /** Each wait is the last one times this, which is at least 1. Sets `exponentialBackoffMultiplier` and its flag. */
  multiplier?: number;
  /** The longest wait. Sets `exponentialMaxWaitDuration`. */
  maxDelay?: Duration;
  /** No attempt starts later than this after the first one did; 0 is no limit. Sets `maxDuration`. */
  timeout?: Duration;
}

/** `ignoreExceptions` reads no causes, so it gets a predicate for them. Listings of a config show its name. */
function withCauses(matchers: readonly ErrorMatcher[]): readonly ErrorMatcher[] {
  if (matchers.length === 0) return matchers;
  const causedByThese = (error: unknown): boolean =>
    layersOf(error).some((each) => layerDistance(each, matchers) !== NO_MATCH);
  return Object.freeze([...matchers, causedByThese]);
}

export const springWords: Record<keyof SpringWords, Translation> = {
  includes: {
    option: { type: 'errors', description: "Spring Framework's word for `retryFor`." },
    sameAs: ['retryFor'],
    translate: (retryFor) => ({ retryFor }),
  },
  excludes: {
    option: { type: 'errors', description: "Spring Framework's word for `ignoreExceptions`. It also reads causes." },
    sameAs: ['ignoreExceptions'],
    translate: (list: readonly ErrorMatcher[]) => ({ ignoreExceptions: withCauses(list) }),
  },
  maxRetries: {
    option: {
      type: 'integer',
      min: 0,
      unlimited: true,
      description: "Spring Framework's word for `maxAttempts`, without the first call.",
    },
    sameAs: ['maxAttempts'],
    translate: (retries: number) => ({ maxAttempts: retries < Number.MAX_SAFE_INTEGER ? retries + 1 : Infinity }),
  },
  delay: {
    option: { type: 'duration', min: 0, description: "Spring Framework's word for `waitDuration`." },
    sameAs: ['waitDuration', 'backoff.delay'],
    translate: (waitDuration) => ({ waitDuration }),
  },
  multiplier: {
    option: { type: 'number', min: 1, description: "Spring Framework's word for `exponentialBackoffMultiplier`." },
    sameAs: ['exponentialBackoffMultiplier', 'backoff.multiplier'],
    translate: (factor: number) => ({ enableExponentialBackoff: factor > 1, exponentialBackoffMultiplier: factor }),
  },
  maxDelay: {
    option: { type: 'duration', min: 0, description: "Spring Framework's word for `exponentialMaxWaitDuration`." },
    sameAs: ['exponentialMaxWaitDuration', 'backoff.maxDelay'],
    translate: (exponentialMaxWaitDuration) => ({ exponentialMaxWaitDuration }),
  },
  timeout: {
    option: { type: 'duration', min: 0, description: "Spring Framework's word for `maxDuration`. 0 is no limit." },
    sameAs: ['maxDuration'],
    translate: (ms: number) => ({ maxDuration: ms === 0 ? Infinity : ms }),
  },
};
