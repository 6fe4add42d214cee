import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { rateLimiterPattern, type RateLimiterOptions } from './options.js';
import { RateLimiter } from './rate-limiter.js';

/** Holds {@link RateLimiter} instances by name. */
export class RateLimiterRegistry extends Registry<RateLimiter, RateLimiterOptions> {
  constructor(config: RegistryConfig<RateLimiterOptions> = {}, environment: PolicyEnvironment = {}) {
    super(rateLimiterPattern, RateLimiter, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  rateLimiter(name: string, options?: RateLimiterOptions): RateLimiter {
    return this.obtain(name, options);
  }
}
