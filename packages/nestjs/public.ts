// The entry point `nestjs-seawall`. What is exported here stays for good.
export {
  AdaptiveRegistry,
  addFailureReader,
  BulkheadFullError,
  BulkheadRegistry,
  CacheRegistry,
  CallNotPermittedError,
  CallShedError,
  CircuitBreakerRegistry,
  failureOf,
  HedgeRegistry,
  MaxRetriesExceededError,
  RateLimiterRegistry,
  RequestNotPermittedError,
  ResilienceConfigError,
  ResilienceError,
  ResilienceShutdownError,
  RetryBudget,
  RetryExhaustedError,
  RetryPolicies,
  RetryRegistry,
  RetryStateFullError,
  RetryTemplate,
  RetryVetoedError,
  StoreUnavailableError,
  TimeLimiterRegistry,
  TimeLimitExceededError,
  type CallContext,
  type Failure,
  type FailureKind,
  type FailureReader,
  type FromArguments,
  type RetryListener,
} from '../core/index.js';
export { ensureOk, HttpStatusError } from '../http/index.js';
export { ResilienceReloader } from './app/reloader.js';
export { invalidateAllCached, invalidateCached } from './binding/invalidate-cached.js';
export type {
  AdaptiveDecoratorOptions,
  BulkheadDecoratorOptions,
  CachedOptions,
  CircuitBreakerDecoratorOptions,
  HedgeDecoratorOptions,
  RateLimiterDecoratorOptions,
  RetryableOptions,
  TimeLimiterDecoratorOptions,
} from './decorators/decorator-options.js';
export { Attempt, Signal } from './decorators/parameter.decorators.js';
export {
  Adaptive,
  Bulkhead,
  Cached,
  CircuitBreaker,
  Hedge,
  RateLimiter,
  Retry,
  Retryable,
  TimeLimiter,
  type PolicyDecorator,
} from './decorators/policy.decorators.js';
export { Recover, type RecoverOptions } from './decorators/recover.decorator.js';
export { RequestSignal, type RequestSignalOptions } from './http/request-signal.decorator.js';
export { FallbackEvents, type FallbackEvent } from './fallbacks/fallback-events.js';
export { toHttpException } from './http/to-http-exception.js';
export type {
  ResilienceModuleAsyncOptions,
  ResilienceModuleOptions,
  ResilienceOptionsFactory,
} from './app/module-options.js';
export { ResilienceModule } from './resilience.module.js';
