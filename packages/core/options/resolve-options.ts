import type {
  Findings,
  GroupOption,
  Layer,
  OptionDescription,
  OptionsDescription,
  OptionTable,
} from './description.js';
import { isRecord } from './parse-options.js';
import { parseValue } from './parse-value.js';

/** Gives the value of a per-call option, or undefined for its default. */
export type ReadOption = (read: () => unknown, option: OptionDescription, key: string) => unknown;

const hasFields = (option: OptionDescription | undefined, value: unknown): option is GroupOption =>
  option?.type === 'group' && isRecord(value) && parseValue(option, value) === undefined;

/** Merges layers, lowest first: field by field, also inside groups. Lists replace. */
export function mergeLayers(description: OptionsDescription, layers: readonly Layer[]): Layer {
  const merged: Record<string, unknown> = {};
  for (const layer of layers) {
    if (Object.keys(layer).length === 0) continue;
    for (const [key, value] of Object.entries({ ...description.implied?.(layer), ...layer })) {
      const option = description.options[key];
      const inherits = hasFields(option, value) && hasFields(option, merged[key]);
      if (value === undefined) delete merged[key];
      else merged[key] = inherits ? { ...(merged[key] as Layer), ...(value as Layer) } : value;
    }
  }
  return merged;
}

const defaultsByTable = new WeakMap<OptionTable, Layer>();

function defaultsOf(table: OptionTable): Layer {
  if (!defaultsByTable.has(table)) {
    const entries = Object.entries(table).map(([key, option]) => [key, option.default] as const);
    defaultsByTable.set(table, Object.fromEntries(entries.filter(([, value]) => value !== undefined)));
  }
  return defaultsByTable.get(table)!;
}

function withDefaults(table: OptionTable, given: Layer, readOption: ReadOption): Layer {
  const values: Record<string, unknown> = {};
  for (const key of Object.keys(given)) {
    if (!Object.hasOwn(table, key)) continue;
    const option = table[key]!;
    let value = given[key];
    if (option.perCall && typeof value === 'function') value = readOption(value as () => unknown, option, key);
    else if (hasFields(option, value)) value = Object.freeze(withDefaults(option.fields, value as Layer, readOption));
    if (value !== undefined && value !== null) values[key] = value;
  }
  // Not a spread: V8 gives each frozen copy that one makes a shape of its own, which slows every call that reads it.
  return Object.assign({}, defaultsOf(table), values);
}

/** The read-only config for merged layers. Without `readOption`, per-call options show their defaults. */
export function resolveConfig<Config>(
  description: OptionsDescription<Config>,
  given: Layer,
  readOption: ReadOption = () => undefined,
): Config {
  const config = withDefaults(description.options, given, readOption);
  return Object.freeze(Object.assign(config, description.derived?.(config as Config, given))) as Config;
}

/** Checks merged options against each other. */
export function checkOptions<Config>(description: OptionsDescription<Config>, given: Layer, findings: Findings): void {
  description.check?.(resolveConfig(description, given), given, findings);
}
