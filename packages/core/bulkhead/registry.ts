import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { bulkheadPattern, type BulkheadOptions } from './options.js';
import { Bulkhead } from './bulkhead.js';

/** Holds {@link Bulkhead} instances by name. */
export class BulkheadRegistry extends Registry<Bulkhead, BulkheadOptions> {
  constructor(config: RegistryConfig<BulkheadOptions> = {}, environment: PolicyEnvironment = {}) {
    super(bulkheadPattern, Bulkhead, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  bulkhead(name: string, options?: BulkheadOptions): Bulkhead {
    return this.obtain(name, options);
  }
}
