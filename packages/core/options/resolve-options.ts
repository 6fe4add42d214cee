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
    for (const [key, value] of Object.entries({ ...description.implied?.(layer), ...layer })) {
      const option = description.options[key];
      const inherits = hasFields(option, value) && hasFields(option, merged[key]);
      if (value === undefined) delete merged[key];
      else merged[key] = inherits ? { ...(merged[key] as Layer), ...(value as Layer) } : value;
    }
  }
  return merged;
}

function withDefaults(table: OptionTable, given: Layer, readOption: ReadOption): Layer {
  const entries = Object.entries(table).map(([key, option]) => {
    let value = given[key];
    if (option.perCall && typeof value === 'function') value = readOption(value as () => unknown, option, key);
    else if (hasFields(option, value)) value = Object.freeze(withDefaults(option.fields, value as Layer, readOption));
    return [key, value ?? option.default] as const;
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** The read-only config for merged layers. Without `readOption`, per-call options show their defaults. */
export function resolveConfig<Config>(
  description: OptionsDescription<Config>,
  given: Layer,
  readOption: ReadOption = () => undefined,
): Config {
  const config = withDefaults(description.options, given, readOption) as Config;
  return Object.freeze({ ...config, ...description.derived?.(config, given) });
}

/** Checks merged options against each other. */
export function checkOptions<Config>(description: OptionsDescription<Config>, given: Layer, findings: Findings): void {
  description.check?.(resolveConfig(description, given), given, findings);
}
