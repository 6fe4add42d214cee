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
import { advise } from '../advice/advise.js';
import type { Stack } from '../advice/stack.js';
import { isLaterOption } from '../binding/later-keys.js';
import { WrittenNames, type Place } from '../binding/names.js';
import { leafOptions } from '../binding/vocabulary.js';
import type { PatternSettings } from '../configuration.js';
import { nested } from '../nesting.js';
import { plainValue } from '../plain-value.js';
import { reviewProblems } from '../settle-problems.js';
import { readOffline, type OfflineReading, type OfflineSources } from './read-offline.js';

export interface CheckOptions extends OfflineSources {
  /** What the application has in `errors` and `predicates`. */
  readonly registered: readonly string[];
  readonly strict: boolean;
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
    if (!isLaterOption(origin)) this.needed.add(name);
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

const BY_NAME_ALONE = ' (if they guard the same methods, with no keys, which only their shared name suggests)';

/** Without the decorators, the instances that have one name are taken to guard one method. */
function stacksByName({ configuration, checked }: OfflineReading): Stack[] {
  const order = nested(PATTERN_KEYS, (key) => key, configuration);
  const names = new Set(order.flatMap((pattern) => [...checked[pattern].options.keys()]));
  return [...names].map((name) =>
    order.flatMap((pattern) => {
      const given = checked[pattern].options.get(name);
      return given ? [{ pattern, name, given }] : [];
    }),
  );
}

/** Reads and checks the configuration the way that start-up does, without an application. */
export function check({ registered, strict, ...sources }: CheckOptions): CheckReport {
  const problems = new Problems();
  const standIns = Object.fromEntries(registered.map((name) => [name, () => false]));
  const code = { errors: standIns, predicates: standIns };
  const names = new CheckedNames(code, problems);
  const reading = readOffline(sources, names, problems, code);
  const { configuration, checked, files } = reading;
  if (problems.errors.length === 0) {
    for (const advice of advise(stacksByName(reading), { caveat: BY_NAME_ALONE })) problems.notices.push(advice);
  }
  const { errors, warnings } = reviewProblems(problems, configuration, strict);
  const shown = errors.length === 0 ? PATTERN_KEYS : [];
  const instances = shown.map((key) => [key, instancesOf(key, checked[key], configuration.patterns[key])] as const);
  return {
    valid: errors.length === 0,
    files,
    profiles: configuration.profiles,
    errors,
    warnings,
    predicatesNeeded: [...names.needed],
    instances: Object.fromEntries(instances),
  };
}
