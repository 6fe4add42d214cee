import type { InjectionToken } from '@nestjs/common';
import type {
  AdaptiveOptions,
  BulkheadOptions,
  CacheKey,
  CacheOptions,
  CallKey,
  CircuitBreakerOptions,
  HedgeOptions,
  RateLimiterOptions,
  RetryListener,
  RetryOptions,
  TimeLimiterOptions,
} from '../../core/index.js';

/** Text with `${key}` or `${key:default}` in it, filled in from the configuration sources. */
type Placeholder = `${string}\${${string}}${string}`;

type WithPlaceholders<Options> = {
  [K in keyof Options]:
    (K extends 'backoff' | 'budget' ? WithPlaceholders<Options[K]> | Options[K] : Options[K]) | Placeholder;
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
  key?: (...args: never[]) => string | number | null | undefined;
}

export interface RetryableOptions extends MethodOptions, WithPlaceholders<Omit<RetryOptions, 'listeners'>> {
  /** Takes the place of the module's `listeners` for this method. */
  listeners?: readonly ListenerReference[];
  /** For `stateful`: gets the method's arguments and names the message, or several. @default the arguments, if all are primitive */
  key?: (...args: never[]) => CallKey | undefined;
}

export interface CachedOptions extends MethodOptions, WithPlaceholders<CacheOptions> {
  /** Gets the method's arguments and `this`, and gives all that the result depends on. @default the arguments, if all are primitive */
  key?: (...args: never[]) => CacheKey;
}

export type HedgeDecoratorOptions = MethodOptions & WithPlaceholders<HedgeOptions>;
export type CircuitBreakerDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<CircuitBreakerOptions>;
export type TimeLimiterDecoratorOptions = MethodOptions & WithPlaceholders<TimeLimiterOptions>;
export type AdaptiveDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<AdaptiveOptions>;
export type BulkheadDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<BulkheadOptions>;
export type RateLimiterDecoratorOptions = MethodOptions & KeyOption & WithPlaceholders<RateLimiterOptions>;
