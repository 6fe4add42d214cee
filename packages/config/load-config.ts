import {
  PATTERN_KEYS,
  Problems,
  processLogger,
  type OptionsByPattern,
  type PatternKey,
  type RegistryConfig,
  type ResilienceLogger,
} from '../core/index.js';
import { checkPatterns } from './check-patterns.js';
import type { ConfigSources } from './configuration.js';
import { checkErrorNames, libraryIsMinified } from './lost-names.js';
import { readConfiguration } from './read-configuration.js';
import { settleProblems } from './settle-problems.js';
import { checkNamedFiles } from './source-checks.js';

type RegistryConfigs = { readonly [K in PatternKey]: RegistryConfig<OptionsByPattern[K]> };

/**
 * For each pattern, what its registry's constructor takes. Later releases may add patterns, so those after the
 * first five are optional here. `loadConfig` gives them all.
 */
export type LoadedConfig = Partial<RegistryConfigs> &
  Pick<RegistryConfigs, 'retry' | 'circuitBreaker' | 'rateLimiter' | 'timeLimiter' | 'bulkhead'>;

export interface LoadConfigOptions extends ConfigSources {
  /** Hears the warnings. @default process.emitWarning */
  readonly logger?: ResilienceLogger;
}

/**
 * Reads files and the environment for a program without Nest: `new RetryRegistry(loadConfig().retry)`.
 * Throws one `ResilienceConfigError` that lists every mistake.
 */
export function loadConfig(options: LoadConfigOptions = {}): Required<LoadedConfig> {
  const problems = new Problems();
  const configuration = readConfiguration(options, problems);
  const checked = checkPatterns(configuration, problems);
  checkNamedFiles(configuration, problems);
  if (libraryIsMinified()) {
    for (const key of PATTERN_KEYS) checkErrorNames(key, configuration, checked[key].options, problems);
  }
  settleProblems(problems, configuration, { strict: options.strict, logger: options.logger ?? processLogger });
  return Object.fromEntries(PATTERN_KEYS.map((key) => [key, configuration.patterns[key].registry])) as RegistryConfigs;
}
