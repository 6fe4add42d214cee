import { PATTERN_KEYS, patterns, propertyOf, type PatternKey, type Problems } from '../core/index.js';
import { Binder, type BoundModule } from './binding/binder.js';
import { Excused, isLaterModule } from './binding/later-keys.js';
import { locate } from './binding/locate.js';
import { Names } from './binding/names.js';
import { adoptThreadPools } from './binding/thread-pool.js';
import { Values } from './binding/values.js';
import type { ConfigSources, Configuration, ExtraSources, PatternSettings } from './configuration.js';
import { checkRepeatedKeys } from './source-checks.js';
import { readFiles } from './sources/files.js';
import { Placeholders } from './sources/placeholders.js';
import { looseName, ROOTS, unlessRefused } from './sources/property.js';
import { flattenTree } from './sources/tree.js';

/**
 * Under this key, the tree that the loader gives to ConfigModule says which files it came from. Those
 * are then read in its place, so that messages have lines and a reload sees changes.
 */
export const LOADED_FROM = Symbol.for('nestjs-seawall.loadedFrom');

const FLAG = { type: 'boolean', description: 'The health check covers the pattern.' } as const;

function healthEnabled(key: PatternKey, placeholders: Placeholders, values: Values): boolean | undefined {
  if (!('registerHealthIndicator' in patterns[key].pattern.options)) return undefined;
  const flag = `management.health.${key.toLowerCase()}s.enabled`;
  const found = placeholders.find(flag);
  return found && (values.read(FLAG, flag, [{ ...found, rest: [] }]) as boolean | undefined);
}

const hasSettings = ({ entries: { configs, instances, overrides }, tags, settings }: BoundModule): boolean =>
  configs.size + instances.size + overrides.size + tags.size + Object.keys(settings).length > 0;

function settingsOf(key: PatternKey, { entries, settings, tags }: BoundModule): Omit<PatternSettings, 'healthEnabled'> {
  const listed = new Set(entries.overrides.size > 0 ? [...entries.instances.keys()].map(looseName) : []);
  return {
    registry: entries.registryConfig(),
    aspectOrder: (settings[`${key}AspectOrder`] as number | undefined) ?? patterns[key].pattern.aspectOrder,
    tags: Object.fromEntries(tags),
    metricsEnabled: propertyOf(settings.metrics, 'enabled') !== false,
    onlyInVariables: [...entries.overrides]
      .filter(([name]) => !listed.has(name))
      .map(([name, { source }]) => ({ name, source })),
    originOf: (instance, option) => entries.originOf(instance, option),
  };
}

/**
 * Reads and binds every source. Bad input never throws: each mistake goes into `problems` with its
 * source and key, and the bad value is left out.
 */
export function readConfiguration(
  sources: ConfigSources,
  problems: Problems,
  extra?: ExtraSources,
  names = new Names(sources, problems),
): Configuration {
  const env = { ...(sources.env ?? process.env) };
  // With `forRootAsync(namespace.asProvider())` the namespace holds the module's options, and is no tree.
  const namespaces = ROOTS.map((root) => extra?.get(root)).filter(
    (tree) => typeof tree === 'object' && tree !== sources,
  );
  const loaded = namespaces.map((tree) => propertyOf(tree, LOADED_FROM) as ConfigSources | undefined).find(Boolean);
  const trees = [
    { tree: sources.config, source: 'the config option' },
    ...namespaces.filter((tree) => !propertyOf(tree, LOADED_FROM)).map((tree) => ({ tree, source: extra!.name })),
  ];

  const selections = !loaded
    ? [sources.file]
    : sources.file === undefined
      ? [loaded.file]
      : [loaded.file, sources.file];
  const files = readFiles(selections, sources.profiles ?? loaded?.profiles, env, extra, problems);
  checkRepeatedKeys(files.documents, problems);
  const documents = [
    ...trees.map(({ tree, source }) => unlessRefused(problems, () => flattenTree(tree, source)) ?? []),
    ...files.documents,
  ];

  const placeholders = new Placeholders(documents, env, extra);
  const values = new Values(placeholders, names, problems);
  const binder = new Binder(values, problems);
  for (const document of documents) binder.bind(document);
  binder.bindEnvironment(env);
  const { modules } = binder;
  adoptThreadPools(modules.threadPoolBulkhead.entries, modules.bulkhead.entries, problems);
  modules.bulkhead.settings = { ...modules.threadPoolBulkhead.settings, ...modules.bulkhead.settings };
  for (const [label, value] of modules.threadPoolBulkhead.tags) {
    if (!modules.bulkhead.tags.has(label)) modules.bulkhead.tags.set(label, value);
  }
  const excuses = new Excused(problems);
  const located: Configuration['locate'] = (problem) => locate(modules, problem);
  const settings = PATTERN_KEYS.map((key) => {
    const bound = { ...settingsOf(key, modules[key]), healthEnabled: healthEnabled(key, placeholders, values) };
    return [key, isLaterModule(key) ? excuses.module(key, bound, located) : bound] as const;
  });

  return {
    patterns: Object.fromEntries(settings) as Configuration['patterns'],
    files: files.paths,
    filesRead: files.read,
    profiles: files.profiles,
    search: {
      found: Object.values(modules).some(hasSettings),
      usesDefaults: files.usesDefaults,
      named: files.named,
      used: placeholders.used,
      lostImports: files.lostImports,
    },
    excuses,
    readValue: (option, key, value, found) =>
      new Values(placeholders, new Names(sources, found), found).read(option, key, [{ rest: [], value }]),
    locate: located,
  };
}
