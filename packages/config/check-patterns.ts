import {
  PATTERN_KEYS,
  patterns,
  type PatternKey,
  type Problems,
  type Registry,
  type RegistryChange,
  type ResilienceStore,
} from '../core/index.js';
import type { Configuration, PatternSettings } from './configuration.js';

/** Whether there is a store is for the application's own registries to check. These make no instance, so never use it. */
const SOME_STORE = { state: { join: () => undefined } } as unknown as ResilienceStore;

/**
 * Has a registry check a pattern, as at start-up: inheritance, and options against each other.
 * An instance that only variables name is checked too.
 */
export function checkPattern(
  key: PatternKey,
  { registry: config, onlyInVariables }: PatternSettings,
  problems: Problems,
): Omit<RegistryChange, 'apply'> {
  const instances = { ...config.instances, ...Object.fromEntries(onlyInVariables.map(({ name }) => [name, {}])) };
  const registry = new patterns[key].Registry({}, { store: SOME_STORE }) as unknown as Registry;
  return registry.prepare({ ...config, instances }, problems);
}

export function checkPatterns(
  configuration: Configuration,
  problems: Problems,
): Record<PatternKey, Omit<RegistryChange, 'apply'>> {
  const changes = PATTERN_KEYS.map((key) => [key, checkPattern(key, configuration.patterns[key], problems)] as const);
  return Object.fromEntries(changes) as Record<PatternKey, RegistryChange>;
}
