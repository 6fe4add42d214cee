import type { Observable } from 'rxjs';
import type * as core from '../../core/index.js';
import { describeValue, isRecord, type PatternKey } from '../../core/index.js';
import { wrapClass, wrapMethod } from '../binding/dispatch.js';
import { annotate, decoratorName, type PolicyUse } from '../model/annotations.js';
import type {
  AdaptiveDecoratorOptions,
  BulkheadDecoratorOptions,
  CachedOptions,
  CircuitBreakerDecoratorOptions,
  HedgeDecoratorOptions,
  RateLimiterDecoratorOptions,
  RetryableOptions,
  TimeLimiterDecoratorOptions,
} from './decorator-options.js';

/** Goes on a method that returns a Promise or an Observable, on an async generator, or on a class to cover all such methods. */
export interface PolicyDecorator {
  (target: { readonly prototype: object }): void;
  <Method extends (...args: never[]) => PromiseLike<unknown> | Observable<unknown> | AsyncIterable<unknown>>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
}

function useOf(pattern: PatternKey, given: unknown = {}): PolicyUse {
  const all = typeof given === 'string' ? { name: given } : given;
  // Without its parentheses, the decorator is given the class or its prototype.
  if (!isRecord(all) || Object.hasOwn(all, 'constructor')) {
    const decorator = decoratorName(pattern);
    throw new TypeError(`${decorator} takes a name or options, but got ${describeValue(given)}. Write ${decorator}().`);
  }
  const { name, fallbackMethod = [], recover = [], key, listeners, ...options } = all;
  return {
    pattern,
    name,
    key,
    listeners,
    options,
    fallbackMethods: [fallbackMethod].flat(),
    recover: [recover].flat(),
  };
}

function policyDecorator(pattern: PatternKey, given: unknown): PolicyDecorator {
  const decorator = decoratorName(pattern);
  const use = useOf(pattern, given);
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (typeof key === 'object') {
      throw new TypeError(`${decorator} needs "experimentalDecorators": true in tsconfig.json, as Nest does.`);
    }
    if (key === undefined) {
      const { prototype } = target as { prototype: object };
      annotate(prototype).classUses.push(use);
      return wrapClass(prototype);
    }
    if (typeof descriptor?.value !== 'function') {
      throw new TypeError(
        `${decorator} cannot guard ${String(key)}, which is a property or accessor. Make it a method.`,
      );
    }
    annotate(target).method(key).uses.push(use);
    wrapMethod(target, key, descriptor);
  };
}

/** Runs the method again when it fails. With no name and no wait set anywhere, it waits 1 s. */
export function Retryable(nameOrOptions?: string | RetryableOptions): PolicyDecorator {
  return policyDecorator('retry', nameOrOptions);
}

/** Refuses calls for a while when too many recent ones failed or were slow. */
export function CircuitBreaker(nameOrOptions?: string | CircuitBreakerDecoratorOptions): PolicyDecorator {
  return policyDecorator('circuitBreaker', nameOrOptions);
}

/** Rejects an attempt that takes too long, and aborts its `@Signal()`. */
export function TimeLimiter(nameOrOptions?: string | TimeLimiterDecoratorOptions): PolicyDecorator {
  return policyDecorator('timeLimiter', nameOrOptions);
}

/**
 * Settles each call by its `deadline`, and learns the rest: how many calls the upstream can take, its quota, and
 * whether it is down. With `idempotent` it also retries.
 */
export function Adaptive(nameOrOptions?: string | AdaptiveDecoratorOptions): PolicyDecorator {
  return policyDecorator('adaptive', nameOrOptions);
}

/** Limits how many calls run at once. */
export function Bulkhead(nameOrOptions?: string | BulkheadDecoratorOptions): PolicyDecorator {
  return policyDecorator('bulkhead', nameOrOptions);
}

/** Limits how often calls start. */
export function RateLimiter(nameOrOptions?: string | RateLimiterDecoratorOptions): PolicyDecorator {
  return policyDecorator('rateLimiter', nameOrOptions);
}

/** Starts a second attempt beside a slow one, and takes the first success. The method must be safe to run twice. */
export function Hedge(nameOrOptions?: string | HedgeDecoratorOptions): PolicyDecorator {
  return policyDecorator('hedge', nameOrOptions);
}

/** Merges concurrent calls, answers from recent values, and falls back on the last good one. Callers share the object. */
export function Cached(nameOrOptions?: string | CachedOptions): PolicyDecorator {
  return policyDecorator('cache', nameOrOptions);
}

/** Resilience4j's name for {@link Retryable}. */
export const Retry = Retryable;

// As types, the decorators' names stand for the instances that the registries give.
export type Retry = core.Retry;
export type CircuitBreaker = core.CircuitBreaker;
export type TimeLimiter = core.TimeLimiter;
export type Adaptive = core.Adaptive;
export type Bulkhead = core.Bulkhead;
export type RateLimiter = core.RateLimiter;
export type Hedge = core.Hedge;
