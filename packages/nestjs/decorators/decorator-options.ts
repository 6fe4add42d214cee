import type { InjectionToken } from '@nestjs/common';
import type {
  AdaptiveOptions,
  BulkheadOptions,
  CacheKey,
  CacheOptions,
  CallKey,
  CircuitBreakerOptions,
  FromArguments,
  HedgeOptions,
  RateLimiterOptions,
  RetryListener,
  RetryOptions,
  TimeLimiterOptions,
} from '../../core/index.js';

// The first form covers the second, but editors show a union by its name and a lone template in full.
/** Text with `${key}` or `${key:default}` in it, filled in from the configuration sources. */
type Placeholder = `${string}\${${string}}${string}` | `${string}\${${string}:${string}}${string}`;

/** Each option also takes a placeholder, as do those inside `backoff` and `budget`. */
type WithPlaceholders<Options> = {
  [K in keyof Options]: string extends Options[K]
    ? Options[K]
    : (K extends 'backoff' | 'budget' ? WithPlaceholders<Options[K]> | Options[K] : Options[K]) | Placeholder;
};

/** A retry listener, or the token of a singleton provider that is one. */
export type ListenerReference = RetryListener | InjectionToken;

interface MethodOptions {
  /** The instance to use; methods that give one name share it. @default 'ClassName.method' */
  name?: string;
  /** Methods of this class that take `(...arguments, error)` or `(error)`, and supply the result when the call fails. */
  fallbackMethod?: string | readonly string[];
  /** The only `@Recover` methods that serve this one. */
  recover?: string | readonly string[];
}

interface KeyOption {
  /** Gets the method's arguments. Each key has state of its own; calls with no key share the instance's. */
  key?: FromArguments<string | number | null | undefined>;
}

export interface RetryableOptions extends MethodOptions, WithPlaceholders<Omit<RetryOptions, 'listeners'>> {
  /** Takes the place of the module's `listeners` for this method. */
  listeners?: readonly ListenerReference[];
  /** For `stateful`: gets the method's arguments and names the message, or several. @default the arguments, if all are primitive */
  key?: FromArguments<CallKey | undefined>;
}

export interface CachedOptions extends MethodOptions, WithPlaceholders<CacheOptions> {
  /** Gets the method's arguments and `this`, and gives all that the result depends on. A call with `undefined` in that list is not cached. @default the arguments, if all are primitive */
  key?: FromArguments<CacheKey>;
}

export type HedgeDecoratorOptions = MethodOptions & WithPlaceholders<HedgeOptions>;
export type CircuitBreakerDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<CircuitBreakerOptions>;
export type TimeLimiterDecoratorOptions = MethodOptions & WithPlaceholders<TimeLimiterOptions>;
export type AdaptiveDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<AdaptiveOptions>;
export type BulkheadDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<BulkheadOptions>;
export type RateLimiterDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<RateLimiterOptions>;
