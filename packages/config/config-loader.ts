import { mergeLayers, PATTERN_KEYS, patterns, Problems, type PatternKey } from '../core/index.js';
import { WrittenNames } from './binding/names.js';
import { checkPatterns } from './check-patterns.js';
import type { ConfigSources, PatternSettings, ResilienceTree } from './configuration.js';
import { plainValue } from './plain-value.js';
import { LOADED_FROM, readConfiguration } from './read-configuration.js';
import { settleProblems } from './settle-problems.js';

export type ConfigLoaderOptions = Pick<ConfigSources, 'file' | 'profiles'>;

function treeOf(key: PatternKey, { registry, tags, metricsEnabled, aspectOrder }: PatternSettings): unknown {
  const instances = Object.entries(registry.instances ?? {}).map(
    ([name, layer]) => [name, mergeLayers(patterns[key].pattern, [layer, registry.overrides?.(name) ?? {}])] as const,
  );
  return plainValue({
    configs: registry.configs,
    instances: Object.fromEntries(instances),
    tags,
    metrics: { enabled: metricsEnabled },
    [`${key}AspectOrder`]: aspectOrder,
  });
}

/**
 * A factory for `ConfigModule.forRoot({ load: [resilienceLoader()] })`. It puts the validated tree in the
 * `resilience` namespace, with current names and durations in milliseconds. `ResilienceModule` then
 * reads the same files without being told of them again.
 */
export function resilienceLoader({ file, profiles }: ConfigLoaderOptions = {}): () => { resilience: ResilienceTree } {
  return () => {
    const sources = { file, profiles };
    const problems = new Problems();
    const configuration = readConfiguration(sources, problems, undefined, new WrittenNames(sources, problems));
    checkPatterns(configuration, problems);
    // The warnings are left to the module, which knows the registered names and has Nest's logger.
    settleProblems(problems, configuration, { logger: { warn: () => undefined } });
    const tree = Object.fromEntries(PATTERN_KEYS.map((key) => [key, treeOf(key, configuration.patterns[key])]));
    return { resilience: Object.defineProperty(tree, LOADED_FROM, { value: sources }) };
  };
}
