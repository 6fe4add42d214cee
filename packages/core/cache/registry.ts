import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { Cache } from './cache.js';
import { cachePattern, type CacheOptions } from './options.js';

/** Holds {@link Cache} instances by name. */
export class CacheRegistry extends Registry<Cache, CacheOptions> {
  constructor(config: RegistryConfig<CacheOptions> = {}, environment: PolicyEnvironment = {}) {
    super(cachePattern, Cache, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  cache(name: string, options?: CacheOptions): Cache {
    return this.obtain(name, options);
  }
}
