import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { circuitBreakerPattern, type CircuitBreakerOptions } from './options.js';
import { CircuitBreaker } from './circuit-breaker.js';

/** Holds {@link CircuitBreaker} instances by name. */
export class CircuitBreakerRegistry extends Registry<CircuitBreaker, CircuitBreakerOptions> {
  constructor(config: RegistryConfig<CircuitBreakerOptions> = {}, environment: PolicyEnvironment = {}) {
    super(circuitBreakerPattern, CircuitBreaker, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  circuitBreaker(name: string, options?: CircuitBreakerOptions): CircuitBreaker {
    return this.obtain(name, options);
  }
}
