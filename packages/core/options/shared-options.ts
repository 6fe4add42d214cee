import type { Findings, Layer, OptionTable } from './description.js';

// The type parameter is `never` under a name that tells the fix, which is what the compiler then prints. `unknown` would
// refuse `(id) => id`.
/** A function whose arguments this library cannot know. Declare the type of each, as in `(order: Order) => order.id`. */
export type FromArguments<Result> = <ParameterNeedsTypeAnnotation extends never>(
  ...args: ParameterNeedsTypeAnnotation[]
) => Result;

/** An option's value, or a function that is asked for it at each call. It gets the call's arguments: declare their types. */
export type PerCall<T> = T | FromArguments<T>;

/** Input options that have become a config: all present, in their resolved types. */
export type Resolved<Options, Overrides> = Readonly<
  Omit<Required<Options>, keyof Overrides | 'baseConfig'> & Overrides
>;

/** Options that every pattern takes. */
export interface CommonOptions {
  /** In a registry: the entry of `configs` to inherit from. */
  baseConfig?: string;
  /** How many recent events the actuator keeps. @default 100 */
  eventConsumerBufferSize?: number;
}

export const commonOptions = {
  baseConfig: { type: 'string', description: 'The entry of `configs` to inherit from.' },
  eventConsumerBufferSize: {
    type: 'integer',
    default: 100,
    min: 1,
    max: 100_000,
    description: 'How many recent events the actuator keeps.',
  },
} as const satisfies OptionTable;

/** Options of the patterns that can keep separate state for each key. */
export interface KeyedOptions {
  /** How many keys have state of their own at once. @default 10000 */
  maxKeys?: number;
}

export const keyedOptions = {
  maxKeys: {
    type: 'integer',
    default: 10_000,
    min: 1,
    description: 'How many keys have state of their own at once. The least recently used idle key makes room.',
  },
} as const satisfies OptionTable;

/** Options of the patterns that refuse calls or time them out. */
export interface TraceOptions {
  /** Gives refusals and timeouts the caller's stack trace, at the cost of capturing one for every call. @default false */
  writableStackTraceEnabled?: boolean;
}

export const traceOptions = {
  writableStackTraceEnabled: {
    type: 'boolean',
    lenient: true,
    description:
      "Gives refusals and timeouts the caller's stack trace, at the cost of capturing one for every call. Off unless set.",
  },
} as const;

/** Options of the patterns that the actuator's health check can cover. */
export interface HealthOptions {
  /** Whether the health check lists this instance. @default false */
  registerHealthIndicator?: boolean;
  /** Whether refusing calls turns health DOWN. @default false */
  allowHealthIndicatorToFail?: boolean;
}

export const healthOptions = {
  registerHealthIndicator: { type: 'boolean', default: false, description: 'The health check lists this instance.' },
  allowHealthIndicatorToFail: { type: 'boolean', default: false, description: 'Refusing calls turns health DOWN.' },
} as const satisfies OptionTable;

/** How a retry's wait, or a breaker's time in OPEN, changes from one time to the next. */
export interface GrowthOptions {
  /** Whether each wait is the last one times the multiplier. @default false */
  enableExponentialBackoff?: boolean;
  /** @default 1.5 */
  exponentialBackoffMultiplier?: number;
  /** Whether each wait is moved up or down at random. @default false */
  enableRandomizedWait?: boolean;
  /** By how much, at most: 0.5 gives 50% to 150% of the wait. @default 0.5 */
  randomizedWaitFactor?: number;
}

export const growthOptions = {
  enableExponentialBackoff: {
    type: 'boolean',
    default: false,
    description: 'Each wait is the last one times the multiplier.',
  },
  exponentialBackoffMultiplier: {
    type: 'number',
    default: 1.5,
    above: 0,
    description: 'The growth of the wait. Needs `enableExponentialBackoff`.',
  },
  enableRandomizedWait: { type: 'boolean', default: false, description: 'Each wait is moved up or down at random.' },
  randomizedWaitFactor: {
    type: 'number',
    default: 0.5,
    min: 0,
    below: 1,
    description: 'By how much, at most: 0.5 gives 50% to 150% of the wait. Needs `enableRandomizedWait`.',
  },
} as const satisfies OptionTable;

/** Warns of a setting that does nothing because its flag was forgotten. A flag set to false is a choice. */
export function checkGrowthFlags(given: Layer, { warnings }: Findings): void {
  const flags = {
    exponentialBackoffMultiplier: 'enableExponentialBackoff',
    randomizedWaitFactor: 'enableRandomizedWait',
  };
  for (const [key, flag] of Object.entries(flags)) {
    if (given[key] !== undefined && given[flag] === undefined) {
      warnings.push({ key, message: `has no effect on the wait; add ${flag}: true` });
    }
  }
}
