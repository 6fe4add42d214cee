import {
  parseOptions,
  type Findings,
  type Layer,
  type OptionDescription,
  type OptionsDescription,
  type OptionTable,
  type Problems,
} from '../../core/index.js';
import type { Origin } from '../configuration.js';
import type { Property, Segment } from '../sources/property.js';
import type { Entry } from './entries.js';
import { unknownField } from './unknown-keys.js';
import type { Part, Values } from './values.js';
import { findName, JVM_ONLY } from './vocabulary.js';

/** `value` under the steps of a dotted key, beside what `layer` already has there. */
function withValue(layer: Layer, [name, ...inner]: readonly string[], value: unknown): Layer {
  return { ...layer, [name!]: inner.length === 0 ? value : withValue((layer[name!] ?? {}) as Layer, inner, value) };
}

/** Collects what one document says under one place, such as `retry.instances.pay`, and validates it. */
export class Draft {
  private readonly written = new Map<string, { option: OptionDescription; parts: Part[] }>();

  constructor(
    private readonly place: string,
    private readonly source: string,
    private readonly table: OptionTable,
  ) {}

  /** Takes a property whose key, from `path` on, starts with a name of the table. Returns what is wrong further in. */
  add(path: readonly Segment[], property: Property): { steps: number; message: string } | undefined {
    let key = findName(this.table, path[0]!.text)!;
    let option = this.table[key]!;
    let steps = 1;
    for (; option.type === 'group' && steps < path.length; steps++) {
      const { text } = path[steps]!;
      const field = findName(option.fields, text);
      if (field === undefined) return { steps: steps + 1, message: unknownField(key, option.fields, this.table, text) };
      [key, option] = [`${key}.${field}`, option.fields[field]!];
    }
    if (option === JVM_ONLY) return undefined;
    if (!this.written.has(key)) this.written.set(key, { option, parts: [] });
    this.written.get(key)!.parts.push({ ...property, rest: path.slice(steps) });
    return undefined;
  }

  finish(description: OptionsDescription, values: Values, problems: Problems): Entry {
    let given: Layer = {};
    const origins = new Map<string, Origin>();
    const indirect = new Map<string, Origin>();
    for (const [key, { option, parts }] of this.written) {
      const origin = { key: `${this.place}.${key}`, source: parts.at(-1)!.source };
      const value = values.read(option, origin.key, parts);
      if (value === undefined) continue;
      const steps = key.split('.');
      given = withValue(given, steps, value);
      origins.set(key, option.type === 'errors' ? { ...origin, source: parts[0]!.source } : origin);
      const old = description.oldNames?.[key];
      const translated = description.translations?.[key]?.translate(value);
      const implied = {
        ...old?.implies,
        ...translated,
        ...description.implied?.(translated ?? withValue({}, steps, value)),
      };
      for (const each of [...(old?.sets ?? []), ...Object.keys(implied)]) indirect.set(each, origin);
    }
    const findings: Findings = { errors: [], warnings: [] };
    const layer = parseOptions(description, given, findings);
    const entry = { source: this.source, layer, origins: new Map([...indirect, ...origins]) };
    for (const kind of ['errors', 'warnings'] as const) {
      for (const { key, message } of findings[kind]) problems[kind].push({ ...entry.origins.get(key), message });
    }
    return entry;
  }
}
