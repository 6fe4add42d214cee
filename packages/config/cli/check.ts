import {
  PATTERN_KEYS,
  patterns,
  Problems,
  propertyOf,
  resolveConfig,
  type ConfigProblem,
  type PatternKey,
  type RegistryChange,
  type Layer,
  type OptionsDescription,
} from '../../core/index.js';
import { WrittenNames, type Place } from '../binding/names.js';
import { leafOptions } from '../binding/vocabulary.js';
import { checkPatterns } from '../check-patterns.js';
import type { PatternSettings } from '../configuration.js';
import { plainValue } from '../plain-value.js';
import { readConfiguration } from '../read-configuration.js';
import { reviewProblems } from '../settle-problems.js';
import { checkNamedFiles, describeSearch, overlookedFiles } from '../source-checks.js';
import { isEnvFile } from '../sources/paths.js';
import { unlessRefused } from '../sources/property.js';
import { readEnvFile } from './env-file.js';

export interface CheckOptions {
  /** Configuration files and `.env` files. With none of the first kind, the default files are read. */
  readonly files: readonly string[];
  readonly profiles: readonly string[] | undefined;
  /** What the application has in `errors` and `predicates`. */
  readonly registered: readonly string[];
  readonly strict: boolean;
  readonly env: Readonly<Record<string, string | undefined>>;
}

export interface EffectiveValue {
  readonly value: unknown;
  /** `file:line`, a variable, or `default`. */
  readonly source: string;
  /** The key that sets it. */
  readonly key?: string;
}

type InstanceValues = Record<string, EffectiveValue>;

/** Stands for every instance that the configuration does not list. */
export const ANY_OTHER = '*';

export interface CheckReport {
  readonly valid: boolean;
  readonly files: readonly string[];
  readonly profiles: readonly string[];
  readonly errors: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
  /** The functions that the files name and `--registered` does not. The application cannot start without them. */
  readonly predicatesNeeded: readonly string[];
  /** Empty unless valid. */
  readonly instances: Partial<Record<PatternKey, Record<string, InstanceValues>>>;
}

class CheckedNames extends WrittenNames {
  readonly needed = new Set<string>();

  protected override missing(name: string, origin: Place): undefined {
    this.needed.add(name);
    return super.missing(name, origin);
  }
}

function valuesOf(pattern: PatternKey, name: string, given: Layer, settings: PatternSettings): InstanceValues {
  const description: OptionsDescription = patterns[pattern].pattern;
  const config = resolveConfig(description, given);
  const values = leafOptions(description.options).flatMap(([key, option]) => {
    const [value, set] = [config, given].map((options) => key.split('.').reduce<unknown>(propertyOf, options));
    if (value === undefined || option.type === 'code') return [];
    const origin = set === undefined ? undefined : settings.originOf(name, key);
    return [[key, { value: plainValue(value), source: 'default', ...origin }] as const];
  });
  return Object.fromEntries(values);
}

function instancesOf(
  pattern: PatternKey,
  { options, catalogue }: Omit<RegistryChange, 'apply'>,
  settings: PatternSettings,
): Record<string, InstanceValues> {
  const listed = [...options];
  if (settings.registry.configs?.default)
    listed.push([ANY_OTHER, catalogue.optionsOf(ANY_OTHER, undefined, new Problems())]);
  return Object.fromEntries(listed.map(([name, given]) => [name, valuesOf(pattern, name, given, settings)]));
}

/** Reads and checks the configuration the way that start-up does, without an application. */
export function check({ files, profiles, registered, strict, env }: CheckOptions): CheckReport {
  const problems = new Problems();
  const envFiles = files.filter(isEnvFile);
  const named = files.filter((file) => !isEnvFile(file));
  const variables = envFiles.map((file) => unlessRefused(problems, () => readEnvFile(file, problems)));
  const standIns = Object.fromEntries(registered.map((name) => [name, () => false]));
  const sources = {
    file: named.length > 0 ? named : undefined,
    profiles,
    // As in ConfigModule: the real environment wins, then the first file.
    env: Object.assign({}, ...variables.reverse(), env) as CheckOptions['env'],
    errors: standIns,
    predicates: standIns,
  };
  const names = new CheckedNames(sources, problems);
  const configuration = readConfiguration(sources, problems, undefined, names);
  const checked = checkPatterns(configuration, problems);
  checkNamedFiles(configuration, problems);
  if (!configuration.search.found && problems.errors.length === 0) {
    const search = describeSearch(configuration, overlookedFiles(configuration));
    problems.errors.push({ message: `no settings were found, so there is nothing to check. ${search}` });
  }
  const { errors, warnings } = reviewProblems(problems, configuration, strict);
  const shown = errors.length === 0 ? PATTERN_KEYS : [];
  const instances = shown.map((key) => [key, instancesOf(key, checked[key], configuration.patterns[key])] as const);
  return {
    valid: errors.length === 0,
    files: [...configuration.filesRead, ...envFiles],
    profiles: configuration.profiles,
    errors,
    warnings,
    predicatesNeeded: [...names.needed],
    instances: Object.fromEntries(instances),
  };
}
