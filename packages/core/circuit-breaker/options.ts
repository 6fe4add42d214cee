import type { ErrorMatcher, Predicate } from '../failures/matching.js';
import type { Duration } from '../options/duration.js';
import {
  checkGrowthFlags,
  growthOptions,
  healthOptions,
  type GrowthOptions,
  type HealthOptions,
} from '../options/shared-options.js';
import { gateOptions, type GateConfig, type GateOptions } from '../policy/gate-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export const CIRCUIT_STATES = ['CLOSED', 'OPEN', 'HALF_OPEN', 'METRICS_ONLY', 'DISABLED', 'FORCED_OPEN'] as const;

export type CircuitState = (typeof CIRCUIT_STATES)[number];

export interface CircuitBreakerOptions extends GateOptions, GrowthOptions, HealthOptions {
  /** Opens when this percentage of calls, or more, fails. @default 50 */
  failureRateThreshold?: number;
  /** Opens when this percentage of calls, or more, is slow. @default 100 */
  slowCallRateThreshold?: number;
  /** A call that takes longer is slow. @default '60s' */
  slowCallDurationThreshold?: Duration;
  /** @default 'COUNT_BASED' */
  slidingWindowType?: 'COUNT_BASED' | 'TIME_BASED';
  /** Calls, or seconds for a time window. @default 100 */
  slidingWindowSize?: number;
  /** No rate is judged on fewer calls. @default 100 */
  minimumNumberOfCalls?: number;
  /** @default 10 */
  permittedNumberOfCallsInHalfOpenState?: number;
  /** @default '60s' */
  waitDurationInOpenState?: Duration;
  /** The longest time in OPEN. @default none */
  exponentialMaxWaitDurationInOpenState?: Duration;
  /** Leaves HALF_OPEN after this long without a decision; 0 waits for ever. @default 0 */
  maxWaitDurationInHalfOpenState?: Duration;
  /** Where `maxWaitDurationInHalfOpenState` leads. @default 'OPEN' */
  transitionToStateAfterWaitDuration?: 'OPEN' | 'CLOSED';
  /** Turns HALF_OPEN by a timer, and not only at the next call. @default false */
  automaticTransitionFromOpenToHalfOpenEnabled?: boolean;
  /** @default 'CLOSED' */
  initialState?: CircuitState;
  /** Errors that are failures; others count as successes. @default all but an answer that the request is wrong, such as a 404 */
  recordExceptions?: readonly ErrorMatcher[];
  /** Errors that are not counted at all. Wins over every other list. */
  ignoreExceptions?: readonly ErrorMatcher[];
  /** Errors that are failures, besides those in the list. */
  recordFailurePredicate?: Predicate;
  /** Errors that are not counted, besides those in the list. */
  ignoreExceptionPredicate?: Predicate;
  /** Results that count as failures. The caller still gets them. */
  recordResultPredicate?: Predicate;
}

export type CircuitBreakerConfig = GateConfig<
  CircuitBreakerOptions,
  Pick<CircuitBreakerOptions, 'recordFailurePredicate' | 'ignoreExceptionPredicate' | 'recordResultPredicate'> & {
    slowCallDurationThreshold: number;
    waitDurationInOpenState: number;
    exponentialMaxWaitDurationInOpenState?: number;
    maxWaitDurationInHalfOpenState: number;
  }
>;

const NONE = Object.freeze([]);
const LARGEST_WINDOW = 10_000_000;

export const circuitBreakerPattern: Pattern<CircuitBreakerConfig> = {
  key: 'circuitBreaker',
  title: 'CircuitBreaker',
  aspectOrder: INNERMOST - 4,
  options: {
    failureRateThreshold: {
      type: 'number',
      default: 50,
      min: 1,
      max: 100,
      description: 'Opens when this percentage of calls, or more, fails.',
    },
    slowCallRateThreshold: {
      type: 'number',
      default: 100,
      min: 1,
      max: 100,
      description: 'Opens when this percentage of calls, or more, is slow.',
    },
    slowCallDurationThreshold: {
      type: 'duration',
      default: 60_000,
      above: 0,
      description: 'A call that takes longer is slow.',
    },
    slidingWindowType: {
      type: 'enum',
      values: ['COUNT_BASED', 'TIME_BASED'],
      default: 'COUNT_BASED',
      description: 'Whether the window holds the last so many calls or seconds.',
    },
    slidingWindowSize: {
      type: 'integer',
      default: 100,
      min: 1,
      max: LARGEST_WINDOW,
      description: 'Calls, or seconds for a time window.',
    },
    minimumNumberOfCalls: {
      type: 'integer',
      default: 100,
      min: 1,
      description: 'No rate is judged on fewer calls. A count window lowers it to its own size.',
    },
    permittedNumberOfCallsInHalfOpenState: {
      type: 'integer',
      default: 10,
      min: 1,
      max: LARGEST_WINDOW,
      description: 'Trial calls that HALF_OPEN lets through.',
    },
    waitDurationInOpenState: { type: 'duration', default: 60_000, min: 1, description: 'How long OPEN refuses calls.' },
    ...growthOptions,
    exponentialMaxWaitDurationInOpenState: { type: 'duration', min: 1, description: 'The longest time in OPEN.' },
    maxWaitDurationInHalfOpenState: {
      type: 'duration',
      default: 0,
      min: 0,
      description: 'Leaves HALF_OPEN after this long without a decision; 0 waits for ever.',
    },
    transitionToStateAfterWaitDuration: {
      type: 'enum',
      values: ['OPEN', 'CLOSED'],
      default: 'OPEN',
      description: 'Where `maxWaitDurationInHalfOpenState` leads.',
    },
    automaticTransitionFromOpenToHalfOpenEnabled: {
      type: 'boolean',
      default: false,
      description: 'Turns HALF_OPEN by a timer, and not only at the next call.',
    },
    initialState: {
      type: 'enum',
      values: CIRCUIT_STATES,
      default: 'CLOSED',
      description: 'The state of a new instance.',
    },
    recordExceptions: {
      type: 'errors',
      default: NONE,
      description:
        'Errors that are failures; others count as successes. With none named: all but an answer that the request is wrong, such as a 404.',
    },
    ignoreExceptions: {
      type: 'errors',
      default: NONE,
      description: 'Errors that are not counted at all. Wins over every other list.',
    },
    recordFailurePredicate: { type: 'function', description: 'Errors that are failures, besides those in the list.' },
    ignoreExceptionPredicate: {
      type: 'function',
      description: 'Errors that are not counted, besides those in the list.',
    },
    recordResultPredicate: {
      type: 'function',
      description: 'Results that count as failures. The caller still gets them.',
    },
    ...healthOptions,
    ...gateOptions,
  },
  oldNames: {
    ringBufferSizeInClosedState: {
      sets: ['slidingWindowSize', 'minimumNumberOfCalls'],
      implies: { slidingWindowType: 'COUNT_BASED' },
    },
    ringBufferSizeInHalfOpenState: { sets: ['permittedNumberOfCallsInHalfOpenState'] },
    waitInterval: { sets: ['waitDurationInOpenState'] },
  },
  jvmOnly: ['ignoreClassBindingExceptions'],
  check: (_config, given, findings) => checkGrowthFlags(given, findings),
};
