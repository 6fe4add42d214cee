import { adaptivePattern, type AdaptiveOptions } from './adaptive/options.js';
import { AdaptiveRegistry } from './adaptive/registry.js';
import { adaptiveTelemetry } from './adaptive/telemetry.js';
import { bulkheadPattern, type BulkheadOptions } from './bulkhead/options.js';
import { BulkheadRegistry } from './bulkhead/registry.js';
import { bulkheadTelemetry } from './bulkhead/telemetry.js';
import { cachePattern, type CacheOptions } from './cache/options.js';
import { CacheRegistry } from './cache/registry.js';
import { cacheTelemetry } from './cache/telemetry.js';
import { circuitBreakerPattern, type CircuitBreakerOptions } from './circuit-breaker/options.js';
import { CircuitBreakerRegistry } from './circuit-breaker/registry.js';
import { circuitBreakerTelemetry } from './circuit-breaker/telemetry.js';
import { hedgePattern, type HedgeOptions } from './hedge/options.js';
import { HedgeRegistry } from './hedge/registry.js';
import { hedgeTelemetry } from './hedge/telemetry.js';
import { rateLimiterPattern, type RateLimiterOptions } from './rate-limiter/options.js';
import { RateLimiterRegistry } from './rate-limiter/registry.js';
import { rateLimiterTelemetry } from './rate-limiter/telemetry.js';
import { retryPattern, type RetryOptions } from './retry/options.js';
import { RetryRegistry } from './retry/registry.js';
import { retryTelemetry } from './retry/telemetry.js';
import { timeLimiterPattern, type TimeLimiterOptions } from './time-limiter/options.js';
import { TimeLimiterRegistry } from './time-limiter/registry.js';
import { timeLimiterTelemetry } from './time-limiter/telemetry.js';

/** Every pattern, by its key in a configuration tree. The other packages learn of a pattern from here. Among equal aspect orders, the earlier is further out. */
export const patterns = {
  retry: { pattern: retryPattern, Registry: RetryRegistry, telemetry: retryTelemetry },
  circuitBreaker: {
    pattern: circuitBreakerPattern,
    Registry: CircuitBreakerRegistry,
    telemetry: circuitBreakerTelemetry,
  },
  rateLimiter: { pattern: rateLimiterPattern, Registry: RateLimiterRegistry, telemetry: rateLimiterTelemetry },
  timeLimiter: { pattern: timeLimiterPattern, Registry: TimeLimiterRegistry, telemetry: timeLimiterTelemetry },
  adaptive: { pattern: adaptivePattern, Registry: AdaptiveRegistry, telemetry: adaptiveTelemetry },
  hedge: { pattern: hedgePattern, Registry: HedgeRegistry, telemetry: hedgeTelemetry },
  bulkhead: { pattern: bulkheadPattern, Registry: BulkheadRegistry, telemetry: bulkheadTelemetry },
  cache: { pattern: cachePattern, Registry: CacheRegistry, telemetry: cacheTelemetry },
} as const satisfies Record<PatternKey, unknown>;

export interface OptionsByPattern {
  retry: RetryOptions;
  circuitBreaker: CircuitBreakerOptions;
  rateLimiter: RateLimiterOptions;
  timeLimiter: TimeLimiterOptions;
  adaptive: AdaptiveOptions;
  bulkhead: BulkheadOptions;
  hedge: HedgeOptions;
  cache: CacheOptions;
}

export type PatternKey = keyof OptionsByPattern;

export const PATTERN_KEYS = Object.keys(patterns) as readonly PatternKey[];

/** One registry for each pattern. */
export type Registries = { readonly [K in PatternKey]: InstanceType<(typeof patterns)[K]['Registry']> };
