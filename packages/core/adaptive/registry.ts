import type { PolicyEnvironment } from '../policy/environment.js';
import type { RegistryConfig } from '../registry/catalogue.js';
import { Registry } from '../registry/registry.js';
import { Adaptive } from './adaptive.js';
import { adaptivePattern, type AdaptiveOptions } from './options.js';

/** Holds {@link Adaptive} instances by name. */
export class AdaptiveRegistry extends Registry<Adaptive, AdaptiveOptions> {
  constructor(config: RegistryConfig<AdaptiveOptions> = {}, environment: PolicyEnvironment = {}) {
    super(adaptivePattern, Adaptive, config, environment);
  }

  /** Gets or creates an instance. Only the first request's `options` count, beneath those under `instances`. */
  adaptive(name: string, options?: AdaptiveOptions): Adaptive {
    return this.obtain(name, options);
  }
}
