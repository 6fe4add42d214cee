import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { Hedge } from './hedge.js';
import { hedgePattern, type HedgeOptions } from './options.js';

/** Holds {@link Hedge} instances by name. */
export class HedgeRegistry extends Registry<Hedge, HedgeOptions> {
  constructor(config: RegistryConfig<HedgeOptions> = {}, environment: PolicyEnvironment = {}) {
    super(hedgePattern, Hedge, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  hedge(name: string, options?: HedgeOptions): Hedge {
    return this.obtain(name, options);
  }
}
