import {
  PATTERN_KEYS,
  patterns,
  relaxed,
  writableOptions,
  type OptionDescription,
  type OptionsDescription,
  type OptionTable,
  type PatternKey,
} from '../../core/index.js';
import { threadPoolDescription } from './thread-pool.js';

export type ModuleKey = PatternKey | 'threadPoolBulkhead';
export type Section = 'configs' | 'instances';

/** What may stand under one key of the root. Resilience4j calls that a module. */
export interface Module {
  readonly key: ModuleKey;
  readonly description: OptionsDescription;
  /** What a config or instance takes: the options, also under old names and other libraries' words, and the JVM's keys. */
  readonly entryKeys: OptionTable;
  /** What stands beside `configs`, `instances` and `tags`. */
  readonly settings: OptionTable;
}

/** Stands for a key that is accepted, whatever it holds, and ignored. */
export const JVM_ONLY: OptionDescription = {
  type: 'string',
  description: 'Accepted and ignored: it only means something on a JVM.',
};

/** Keys of the root that set up a JVM's threads and meters. */
export const JVM_MODULES = ['scheduled', 'thread', 'micrometer'];

export const SECTIONS: ReadonlyMap<string, Section> = new Map([
  ['configs', 'configs'],
  ['instances', 'instances'],
  ['backends', 'instances'],
  ['limiters', 'instances'],
]);

function moduleOf(key: ModuleKey, description: OptionsDescription, aspectOrder?: number): Module {
  const { options, oldNames = {}, jvmOnly = [] } = description;
  const order: OptionDescription = {
    type: 'integer',
    default: aspectOrder,
    description: 'Where the pattern nests around a method. Lower is further out.',
  };
  return {
    key,
    description,
    entryKeys: {
      ...writableOptions(description),
      ...Object.fromEntries(Object.entries(oldNames).map(([name, { sets }]) => [name, options[sets[0]!]!])),
      ...Object.fromEntries(jvmOnly.map((name) => [name, JVM_ONLY])),
    },
    settings: {
      ...(aspectOrder !== undefined && { [`${key}AspectOrder`]: order }),
      metrics: {
        type: 'group',
        description: "The pattern's metrics.",
        fields: {
          enabled: { type: 'boolean', default: true, description: "The pattern's metrics are exported." },
          legacy: JVM_ONLY,
        },
      },
    },
  };
}

export const MODULES: readonly Module[] = [
  ...PATTERN_KEYS.map((key) => moduleOf(key, patterns[key].pattern, patterns[key].pattern.aspectOrder)),
  moduleOf('threadPoolBulkhead', threadPoolDescription),
];

const MODULES_BY_KEY = new Map(MODULES.map((module) => [relaxed(module.key), module]));

export function findModule(written: string | undefined): Module | undefined {
  return MODULES_BY_KEY.get(relaxed(written ?? ''));
}

export function findSection(written: string | undefined): Section | undefined {
  return SECTIONS.get(relaxed(written ?? ''));
}

const indexes = new WeakMap<OptionTable, Map<string, string>>();

/** The name in `table` that a key means, in whatever case and with whatever dashes or underscores. */
export function findName(table: OptionTable, written: string): string | undefined {
  if (!indexes.has(table)) indexes.set(table, new Map(Object.keys(table).map((name) => [relaxed(name), name])));
  return indexes.get(table)!.get(relaxed(written));
}

/** Every option by its dotted key: a group's fields stand in for the group. */
export function leafOptions(table: OptionTable, prefix = ''): [key: string, option: OptionDescription][] {
  return Object.entries(table).flatMap<[string, OptionDescription]>(([name, option]) =>
    option.type === 'group' ? leafOptions(option.fields, `${prefix}${name}.`) : [[prefix + name, option]],
  );
}
