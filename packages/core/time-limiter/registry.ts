import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { timeLimiterPattern, type TimeLimiterOptions } from './options.js';
import { TimeLimiter } from './time-limiter.js';

/** Holds {@link TimeLimiter} instances by name. */
export class TimeLimiterRegistry extends Registry<TimeLimiter, TimeLimiterOptions> {
  constructor(config: RegistryConfig<TimeLimiterOptions> = {}, environment: PolicyEnvironment = {}) {
    super(timeLimiterPattern, TimeLimiter, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  timeLimiter(name: string, options?: TimeLimiterOptions): TimeLimiter {
    return this.obtain(name, options);
  }
}
