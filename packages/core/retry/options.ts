import type { AttemptOutcome, CallContext } from '../call/contract.js';
import type { ErrorMatcher, Predicate } from '../failures/matching.js';
import type { Layer } from '../options/description.js';
import type { Duration } from '../options/duration.js';
import { isRecord } from '../options/parse-options.js';
import {
  checkGrowthFlags,
  commonOptions,
  growthOptions,
  type CommonOptions,
  type GrowthOptions,
  type PerCall,
  type Resolved,
} from '../options/shared-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';
import { sharingOptions, type SharingOptions } from '../store/options.js';
import { budgetOptions, RetryBudget, type RetryBudgetOptions } from './budget.js';
import { isRetryListener, type RetryListener } from './listeners.js';
import type { RetryPolicy } from './retry-policy.js';
import { springWords, type SpringWords } from './spring-words.js';
import type { RetryStateStore } from './stateful/store.js';

/** Gives the wait after attempt number `attempt`, counted from 1, or a negative number to stop. */
export type BackoffFunction = (attempt: number, outcome: AttemptOutcome, context: CallContext) => Duration;

/** Spring Retry's way to describe waits. */
export interface BackoffOptions {
  /** The first wait; the same as `waitDuration`. */
  delay?: PerCall<Duration>;
  /** Above 0, each wait is the last one times this, up to `maxDelay` or else 30 s. */
  multiplier?: PerCall<number>;
  /** The longest wait. Without a multiplier, waits are uniformly random from `delay` up to this. */
  maxDelay?: PerCall<Duration>;
  /** Scales each growing wait by a random factor from 1 up to the multiplier. @default false */
  random?: PerCall<boolean>;
}

type Jitter = 'none' | 'full' | 'decorrelated';

/** Such as `'250ms'` or `'PT1S'`. Plain `string` would hide the words of `Jitter` from an editor. */
type DurationText = `${number}${string}` | `PT${string}`;

/**
 * An interface that extends the options may have a `timeout` or a `delay` of its own, so these take more than a
 * duration. A Date stays a mistake: it is a deadline, given for a length of time.
 */
type LooseSpringWords = {
  [Word in keyof SpringWords]: Word extends 'timeout' | 'delay' | 'maxDelay'
    ? Duration | boolean | (object & { getTime?: never }) | null | undefined
    : SpringWords[Word];
};

export interface RetryOptions extends CommonOptions, GrowthOptions, SharingOptions, LooseSpringWords {
  /** Counts the first call. @default 3 */
  maxAttempts?: PerCall<number | 'unlimited'>;
  /** No attempt starts later than this after the first one did. @default none */
  maxDuration?: PerCall<Duration>;
  /** The wait between attempts. @default 500 */
  waitDuration?: PerCall<Duration>;
  /** The longest wait. @default none */
  exponentialMaxWaitDuration?: PerCall<Duration>;
  backoff?: BackoffOptions;
  /**
   * `full`: from 0 up to the wait. `decorrelated`: from the first wait up to three times the last.
   * A duration is Spring Framework's jitter: the wait give or take that much, and never below the first wait.
   * @default 'none'
   */
  jitter?: Jitter | number | DurationText;
  /** Replaces every other rule for the wait, except the cap and `Retry-After`. A negative answer stops the retry. */
  intervalBiFunction?: BackoffFunction;
  /** Errors to retry. `['transient']` suits most calls. @default all but answers that the request is wrong, such as a 404 */
  retryExceptions?: readonly ErrorMatcher[];
  /** Errors never to retry. Wins over every other list. */
  ignoreExceptions?: readonly ErrorMatcher[];
  /** Errors to retry, besides those in the lists. */
  retryExceptionPredicate?: Predicate;
  /** Errors to retry. Between this and `noRetryFor` the nearest class wins. */
  retryFor?: readonly ErrorMatcher[];
  noRetryFor?: readonly ErrorMatcher[];
  /** Whether `retryFor` and `noRetryFor` also look at an error's causes. False hides a wrapped status or kind, but not a code. @default true */
  traverseCauses?: boolean;
  /** Errors that no fallback gets, also when they are a cause. They are still retried. */
  notRecoverable?: readonly ErrorMatcher[];
  /** Results that ask for a retry. */
  resultPredicate?: Predicate;
  /** Gets each result that is retried, and is awaited. A response's body is freed afterwards. */
  consumeResultBeforeRetryAttempt?: { consume(attempt: number, result: unknown): unknown }['consume'];
  /** Throw `MaxRetriesExceededError` instead of returning a last result that asks for a retry. @default false */
  failAfterMaxAttempts?: boolean;
  /** Throw `RetryExhaustedError` instead of the last error. An outer retry does not retry it. @default false */
  wrapOnExhausted?: boolean;
  /** Decides whether another attempt may follow. With it, `maxAttempts` is unlimited unless you set that too. */
  policy?: RetryPolicy;
  /** Wait at least as long as the server's hint, such as `Retry-After`, asks. @default true */
  respectRetryAfter?: boolean;
  /** Give up at once when the server's hint asks for more. @default '60s' */
  maxRetryAfter?: Duration;
  /** Limits retries to a share of calls. @default none */
  budget?:
    | RetryBudget
    | (RetryBudgetOptions & { /** Instances of a registry that give one name share one budget. */ name?: string });
  listeners?: readonly RetryListener[];
  /** One attempt a call: rethrow each failure, and count attempts by key across calls. @default false */
  stateful?: boolean;
  /** How long a key's count outlives its last failure. @default '24h' */
  stateTimeToLive?: Duration;
  /** How many failing keys are counted at once. @default 10000 */
  stateCapacity?: number;
  /** Where the counts are kept. @default in memory */
  stateStore?: RetryStateStore;
}

type Unset =
  | 'intervalBiFunction'
  | 'retryExceptionPredicate'
  | 'resultPredicate'
  | 'consumeResultBeforeRetryAttempt'
  | 'policy'
  | 'budget'
  | 'stateStore';

export type RetryConfig = Resolved<
  Omit<RetryOptions, keyof SpringWords>,
  Pick<RetryOptions, Unset> & {
    maxAttempts: number;
    maxDuration?: number;
    waitDuration: number;
    exponentialMaxWaitDuration?: number;
    backoff?: Readonly<{ delay?: number; multiplier?: number; maxDelay?: number; random?: boolean }>;
    /** A duration shows as its milliseconds, which this type leaves out: test for one with `typeof`. */
    jitter: Jitter;
    maxRetryAfter: number;
    stateTimeToLive: number;
  }
>;

const NONE = Object.freeze([]);

/** Makes the two vocabularies one, so that a higher layer wins whichever words each layer uses. */
function implied(layer: Layer): Layer {
  const values: Record<string, unknown> = {};
  const { delay, multiplier, maxDelay } = (layer.backoff ?? {}) as BackoffOptions;
  if (delay !== undefined) values.waitDuration = delay;
  if (multiplier !== undefined) values.enableExponentialBackoff = multiplier !== 0;
  // A function may answer 0, which only `backoff.multiplier` can take, so `derived` carries its answer over.
  if (multiplier) values.exponentialBackoffMultiplier = typeof multiplier === 'function' ? undefined : multiplier;
  if (maxDelay !== undefined) values.exponentialMaxWaitDuration = undefined;
  if (layer.retryFor) values.retryExceptions = undefined;
  if (layer.retryExceptions) values.retryFor = undefined;
  if (layer.policy) values.maxAttempts = Infinity;
  return values;
}

function derived({ backoff, waitDuration, enableExponentialBackoff }: RetryConfig, given: Layer): Partial<RetryConfig> {
  if (!backoff) return {};
  const values = { backoff: Object.freeze({ ...backoff, delay: waitDuration }) };
  const { multiplier } = backoff;
  if (multiplier === undefined || given.exponentialBackoffMultiplier !== undefined) return values;
  return {
    ...values,
    enableExponentialBackoff: enableExponentialBackoff && multiplier > 0,
    exponentialBackoffMultiplier: multiplier || 1,
  };
}

export const retryPattern: Pattern<RetryConfig> = {
  key: 'retry',
  title: 'Retry',
  aspectOrder: INNERMOST - 5,
  options: {
    maxAttempts: {
      type: 'integer',
      default: 3,
      min: 1,
      unlimited: true,
      perCall: true,
      description: 'Attempts in all, counting the first call.',
    },
    maxDuration: {
      type: 'duration',
      min: 0,
      unlimited: true,
      perCall: true,
      description: 'No attempt starts later than this after the first one did.',
    },
    waitDuration: { type: 'duration', default: 500, min: 0, perCall: true, description: 'The wait between attempts.' },
    ...growthOptions,
    exponentialBackoffMultiplier: { ...growthOptions.exponentialBackoffMultiplier, perCall: true },
    exponentialMaxWaitDuration: { type: 'duration', min: 0, perCall: true, description: 'The longest wait.' },
    backoff: {
      type: 'group',
      description: "Spring Retry's way to describe waits.",
      fields: {
        delay: { type: 'duration', min: 0, perCall: true, description: 'The first wait; the same as `waitDuration`.' },
        multiplier: {
          type: 'number',
          min: 0,
          perCall: true,
          description: 'Above 0, each wait is the last one times this, up to `maxDelay` or else 30 s.',
        },
        maxDelay: {
          type: 'duration',
          min: 0,
          perCall: true,
          description: 'The longest wait. Without a multiplier, waits are uniformly random from `delay` up to this.',
        },
        random: {
          type: 'boolean',
          perCall: true,
          description: 'Scales each growing wait by a random factor from 1 up to the multiplier.',
        },
      },
    },
    jitter: {
      type: 'enum',
      values: ['none', 'full', 'decorrelated'],
      otherwise: { type: 'duration', min: 0, description: "Spring Framework's jitter." },
      default: 'none',
      description: '`full`: from 0 up to the wait. `decorrelated`: from the first wait up to three times the last.',
    },
    intervalBiFunction: {
      type: 'function',
      description:
        '`(attempt, outcome, context)` gives the wait, in place of every other rule but the cap and `Retry-After`. A negative answer stops the retry.',
    },
    retryExceptions: {
      type: 'errors',
      default: NONE,
      description:
        'Errors to retry. With none named: all but an answer that the request is wrong (3xx, 4xx other than 408, 425 and 429, or the gRPC twin). `transient` suits most calls.',
    },
    ignoreExceptions: {
      type: 'errors',
      default: NONE,
      description: 'Errors never to retry. Wins over every other list.',
    },
    retryExceptionPredicate: { type: 'function', description: 'Errors to retry, besides those in the lists.' },
    retryFor: {
      type: 'errors',
      default: NONE,
      description: 'Errors to retry. Between this and `noRetryFor` the nearest class wins.',
    },
    noRetryFor: {
      type: 'errors',
      default: NONE,
      description: 'Errors not to retry, unless `retryFor` has a nearer class.',
    },
    traverseCauses: {
      type: 'boolean',
      default: true,
      description:
        "`retryFor` and `noRetryFor` also look at an error's causes. False hides a wrapped status or kind, but not a code.",
    },
    notRecoverable: {
      type: 'errors',
      default: NONE,
      description: 'Errors that no fallback gets, also when they are a cause. They are still retried.',
    },
    resultPredicate: { type: 'function', description: 'Results that ask for a retry.' },
    consumeResultBeforeRetryAttempt: {
      type: 'function',
      awaited: true,
      description:
        '`(attempt, result)` gets each result that is retried, and is awaited. The body of a response is freed afterwards.',
    },
    failAfterMaxAttempts: {
      type: 'boolean',
      default: false,
      description: 'Throw `MaxRetriesExceededError` instead of returning a last result that asks for a retry.',
    },
    wrapOnExhausted: {
      type: 'boolean',
      default: false,
      description: 'Throw `RetryExhaustedError` instead of the last error. An outer retry does not retry it.',
    },
    policy: {
      type: 'function',
      description: 'Decides whether another attempt may follow. With it, `maxAttempts` is unlimited unless set too.',
    },
    respectRetryAfter: {
      type: 'boolean',
      default: true,
      description: "Wait at least as long as the server's hint, such as `Retry-After`, asks.",
    },
    maxRetryAfter: {
      type: 'duration',
      default: 60_000,
      min: 0,
      description: "Give up at once when the server's hint asks for more.",
    },
    budget: {
      type: 'group',
      instanceOf: RetryBudget,
      description: 'Limits retries to a share of calls.',
      fields: {
        ...budgetOptions,
        name: { type: 'string', description: 'Instances that give one name share one budget.' },
      },
    },
    listeners: {
      type: 'code',
      default: NONE,
      expected: 'a list of objects with any of open, onError, onSuccess and close',
      accepts: (value) => Array.isArray(value) && value.every(isRetryListener),
      description: 'Objects with any of `open`, `onError`, `onSuccess` and `close`.',
    },
    stateful: {
      type: 'boolean',
      default: false,
      description: 'One attempt a call: rethrow each failure, and count attempts by key across calls.',
    },
    stateTimeToLive: {
      type: 'duration',
      default: 86_400_000,
      min: 1,
      description: "How long a key's count outlives its last failure.",
    },
    stateCapacity: {
      type: 'integer',
      default: 10_000,
      min: 1,
      description: 'How many failing keys are counted at once.',
    },
    stateStore: {
      type: 'code',
      expected: 'an object with read, charge and clear',
      accepts: (value) =>
        isRecord(value) && ['read', 'charge', 'clear'].every((name) => typeof value[name] === 'function'),
      description: 'Where the counts of a stateful retry are kept; in memory by default.',
    },
    ...sharingOptions,
    ...commonOptions,
  },
  oldNames: {
    maxRetryAttempts: { sets: ['maxAttempts'] },
    exceptionPredicate: { sets: ['retryExceptionPredicate'] },
  },
  translations: springWords,
  implied,
  derived,
  check(config, given, findings) {
    checkGrowthFlags(given, findings);
    if (config.stateful && config.resultPredicate) {
      const message =
        'a stateful retry only sees errors, since only an error brings a redelivery; throw on that result';
      findings.errors.push({ key: 'resultPredicate', message });
    }
    if (typeof config.jitter === 'number' && config.jitter > 0 && config.jitter < 1) {
      const message = 'a number here is in milliseconds; for a share of the wait, use randomizedWaitFactor';
      findings.errors.push({ key: 'jitter', message });
    }
    if (config.shared && config.stateStore) {
      findings.errors.push({ key: 'stateStore', message: 'a shared retry counts in the store; leave one of them out' });
    }
    if (config.waitDuration === 0 && (config.enableExponentialBackoff || config.enableRandomizedWait)) {
      findings.warnings.push({ key: 'waitDuration', message: 'a wait of 0 cannot grow or vary; give at least 1 ms' });
    }
  },
};
