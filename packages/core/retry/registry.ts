import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { retryPattern, type RetryOptions } from './options.js';
import { Retry } from './retry.js';

/** Holds {@link Retry} instances by name. */
export class RetryRegistry extends Registry<Retry, RetryOptions> {
  constructor(config: RegistryConfig<RetryOptions> = {}, environment: PolicyEnvironment = {}) {
    super(retryPattern, Retry, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  retry(name: string, options?: RetryOptions): Retry {
    return this.obtain(name, options);
  }
}
