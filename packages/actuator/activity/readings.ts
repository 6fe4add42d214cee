// An instance's figures over all its keys: counts are added up, and rates and free capacity are the worst key's.
import type {
  Bulkhead,
  BulkheadMetrics,
  CircuitBreaker,
  CircuitBreakerMetrics,
  CircuitState,
  RateLimiter,
  RateLimiterMetrics,
} from '../../core/index.js';

export interface BreakerReading extends CircuitBreakerMetrics {
  /** The instance's own, whatever its keys are in. */
  readonly state: CircuitState;
  /** Undefined while no key has state of its own. */
  readonly keys: { readonly total: number; readonly open: number; readonly halfOpen: number } | undefined;
}

const sum = <T>(all: readonly T[], of: (each: T) => number): number => all.reduce((n, each) => n + of(each), 0);
const most = <T>(all: readonly T[], of: (each: T) => number): number =>
  all.reduce((n, each) => Math.max(n, of(each)), -Infinity);
const least = <T>(all: readonly T[], of: (each: T) => number): number =>
  all.reduce((n, each) => Math.min(n, of(each)), Infinity);

export function readBreaker(breaker: CircuitBreaker): BreakerReading {
  // In a forced state the instance answers for every key.
  const parts = breaker.phase.silent ? [] : [...breaker.parts()];
  const all = [breaker, ...parts].map(({ metrics }) => metrics);
  const keysIn = (...states: CircuitState[]): number => sum(parts, ({ state }) => Number(states.includes(state)));
  return {
    failureRate: most(all, (each) => each.failureRate),
    slowCallRate: most(all, (each) => each.slowCallRate),
    bufferedCalls: sum(all, (each) => each.bufferedCalls),
    failedCalls: sum(all, (each) => each.failedCalls),
    slowCalls: sum(all, (each) => each.slowCalls),
    slowFailedCalls: sum(all, (each) => each.slowFailedCalls),
    notPermittedCalls: sum(all, (each) => each.notPermittedCalls),
    state: breaker.state,
    keys:
      parts.length > 0
        ? { total: parts.length, open: keysIn('OPEN', 'FORCED_OPEN'), halfOpen: keysIn('HALF_OPEN') }
        : undefined,
  };
}

export function readLimiter(limiter: RateLimiter): RateLimiterMetrics {
  const all = [limiter, ...limiter.parts()].map(({ metrics }) => metrics);
  return {
    availablePermissions: least(all, (each) => each.availablePermissions),
    queuedCalls: sum(all, (each) => each.queuedCalls),
  };
}

export function readBulkhead(bulkhead: Bulkhead): BulkheadMetrics {
  const all = [bulkhead, ...bulkhead.parts()].map(({ metrics }) => metrics);
  return {
    availableConcurrentCalls: least(all, (each) => each.availableConcurrentCalls),
    maxAllowedConcurrentCalls: bulkhead.config.maxConcurrentCalls,
    queuedCalls: sum(all, (each) => each.queuedCalls),
  };
}
