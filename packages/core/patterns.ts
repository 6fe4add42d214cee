import { bulkheadPattern, type BulkheadOptions } from './bulkhead/options.js';
import { BulkheadRegistry } from './bulkhead/registry.js';
import { circuitBreakerPattern, type CircuitBreakerOptions } from './circuit-breaker/options.js';
import { CircuitBreakerRegistry } from './circuit-breaker/registry.js';
import { rateLimiterPattern, type RateLimiterOptions } from './rate-limiter/options.js';
import { RateLimiterRegistry } from './rate-limiter/registry.js';
import { retryPattern, type RetryOptions } from './retry/options.js';
import { RetryRegistry } from './retry/registry.js';
import { timeLimiterPattern, type TimeLimiterOptions } from './time-limiter/options.js';
import { TimeLimiterRegistry } from './time-limiter/registry.js';

/** Every pattern, by its key in a configuration tree. The other packages learn of a pattern from here. */
export const patterns = {
  retry: { pattern: retryPattern, Registry: RetryRegistry },
  circuitBreaker: { pattern: circuitBreakerPattern, Registry: CircuitBreakerRegistry },
  rateLimiter: { pattern: rateLimiterPattern, Registry: RateLimiterRegistry },
  timeLimiter: { pattern: timeLimiterPattern, Registry: TimeLimiterRegistry },
  bulkhead: { pattern: bulkheadPattern, Registry: BulkheadRegistry },
} as const satisfies Record<PatternKey, unknown>;

export interface OptionsByPattern {
  retry: RetryOptions;
  circuitBreaker: CircuitBreakerOptions;
  rateLimiter: RateLimiterOptions;
  timeLimiter: TimeLimiterOptions;
  bulkhead: BulkheadOptions;
}

export type PatternKey = keyof OptionsByPattern;

export const PATTERN_KEYS = Object.keys(patterns) as readonly PatternKey[];

/** One registry for each pattern. */
export type Registries = { readonly [K in PatternKey]: InstanceType<(typeof patterns)[K]['Registry']> };
