// The entry point `nestjs-seawall/core`. What is exported here stays for good.
export { Adaptive, type AdaptiveMetrics } from './adaptive/adaptive.js';
export type { AdaptiveEvent, AdaptiveState } from './adaptive/events.js';
export type { AdaptiveConfig, AdaptiveOptions } from './adaptive/options.js';
export { AdaptiveRegistry } from './adaptive/registry.js';
export { Bulkhead, type BulkheadMetrics } from './bulkhead/bulkhead.js';
export type { BulkheadEvent } from './bulkhead/events.js';
export type { BulkheadConfig, BulkheadOptions } from './bulkhead/options.js';
export { BulkheadRegistry } from './bulkhead/registry.js';
export type { CacheKey } from './cache/address.js';
export { Cache, type CacheMetrics } from './cache/cache.js';
export type { CacheEvent } from './cache/events.js';
export type { CacheConfig, CacheOptions, CacheStore } from './cache/options.js';
export { CacheRegistry } from './cache/registry.js';
export { compose } from './composition/compose.js';
export type { CallContext, CustomPolicy, ExecuteOptions, Policy } from './call/contract.js';
export { CircuitBreaker } from './circuit-breaker/circuit-breaker.js';
export type { CircuitBreakerEvent } from './circuit-breaker/events.js';
export type { CircuitBreakerConfig, CircuitBreakerOptions, CircuitState } from './circuit-breaker/options.js';
export { CircuitBreakerRegistry } from './circuit-breaker/registry.js';
export type { CircuitBreakerMetrics } from './circuit-breaker/tally.js';
export {
  BulkheadFullError,
  CallNotPermittedError,
  CallShedError,
  MaxRetriesExceededError,
  RequestNotPermittedError,
  ResilienceConfigError,
  ResilienceError,
  ResilienceShutdownError,
  RetryExhaustedError,
  RetryStateFullError,
  RetryVetoedError,
  StoreUnavailableError,
  TimeLimitExceededError,
  type ConfigProblem,
} from './errors/errors.js';
export type { ErrorMatcher } from './failures/matching.js';
export type { ResilienceEvent } from './events/event-publisher.js';
export type { ResilienceLogger } from './events/logger.js';
export * from './failures/public.js';
export type { HedgeEvent } from './hedge/events.js';
export { Hedge, type HedgeMetrics } from './hedge/hedge.js';
export type { HedgeConfig, HedgeOptions } from './hedge/options.js';
export { HedgeRegistry } from './hedge/registry.js';
export type { Duration } from './options/duration.js';
export type { PolicyEnvironment } from './policy/environment.js';
export type { RateLimiterEvent } from './rate-limiter/events.js';
export type { RateLimiterConfig, RateLimiterOptions } from './rate-limiter/options.js';
export { RateLimiter, type RateLimiterMetrics } from './rate-limiter/rate-limiter.js';
export { RateLimiterRegistry } from './rate-limiter/registry.js';
export type { RegistryConfig } from './registry/catalogue.js';
export type { RegistryEvent } from './registry/registry-events.js';
export { RetryBudget } from './retry/budget.js';
export type { RetryEvent } from './retry/events.js';
export type { RetryListener } from './retry/listeners.js';
export type { RetryConfig, RetryOptions } from './retry/options.js';
export { RetryRegistry } from './retry/registry.js';
export { RetryPolicies, type RetryPolicy, type RetryProgress } from './retry/retry-policy.js';
export { RetryTemplate } from './retry/retry-template.js';
export { Retry, type RetryMetrics } from './retry/retry.js';
export type { RetryFailure, RetryState, RetryStateStore } from './retry/stateful/store.js';
export type { ResilienceStore, StoreEvent } from './store/store.js';
export type { TimeLimiterEvent } from './time-limiter/events.js';
export type { TimeLimiterConfig, TimeLimiterOptions } from './time-limiter/options.js';
export { TimeLimiterRegistry } from './time-limiter/registry.js';
export { TimeLimiter, type TimeLimiterMetrics } from './time-limiter/time-limiter.js';
export type { Clock, Timer } from './time/clock.js';
export { ManualClock } from './time/manual-clock.js';

// A project that emits declarations must be able to name what it infers from options and configs.
export type { FromArguments, TraceOptions } from './options/shared-options.js';
export type { SpringWords } from './retry/spring-words.js';
