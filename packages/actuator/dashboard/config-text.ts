import { isRecord, printable, type OptionDescription, type OptionTable } from '../../core/index.js';

export interface ConfigLine {
  readonly option: string;
  readonly value: string;
  readonly isDefault: boolean;
}

function durationText(ms: number): string {
  if (ms >= 60_000 && ms % 60_000 === 0) return `${ms / 60_000}m`;
  return ms >= 1000 && ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
}

/** Functions, classes and objects show as their names: their insides may hold secrets. */
export function valueText(value: unknown): string {
  if (Array.isArray(value)) return value.map(valueText).join(', ') || 'none';
  if (typeof value === 'function') return printable(String(value.name)) || '(function)';
  if (typeof value !== 'object' || value === null) return printable(String(value));
  const type: unknown = (Object.getPrototypeOf(value) as object | null)?.constructor;
  return typeof type === 'function' && type.name !== 'Object' ? valueText(type) : '(object)';
}

function optionText({ type }: OptionDescription, value: unknown): string {
  if (value === Infinity) return 'unlimited';
  return type === 'duration' && typeof value === 'number' ? durationText(value) : valueText(value);
}

/** An effective config, option by option, as text. */
export function configLines(table: OptionTable, config: object, prefix = ''): ConfigLine[] {
  return Object.entries(table).flatMap(([name, option]) => {
    const value: unknown = Reflect.get(config, name);
    if (value === undefined) return [];
    if (option.type === 'group' && isRecord(value) && !(option.instanceOf && value instanceof option.instanceOf)) {
      return configLines(option.fields, value, `${prefix}${name}.`);
    }
    const text = optionText(option, value);
    const isDefault = option.default !== undefined && text === optionText(option, option.default);
    return [{ option: prefix + name, value: text, isDefault }];
  });
}
