import { describeValue } from '../errors/text.js';
import type { Findings, Layer, OptionDescription, OptionsDescription, OptionTable } from './description.js';
import { nearestName } from './nearest-name.js';
import { expectationOf, parseValue } from './parse-value.js';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Says that `option` cannot take `value`. */
export function mismatch(option: OptionDescription, value: unknown): string {
  const inList = option.type === 'errors' && Array.isArray(value);
  const culprit: unknown = inList ? value.find((each) => parseValue(option, [each]) === undefined) : value;
  const takesFunctions = option.type === 'function' || option.type === 'errors';
  if (takesFunctions && typeof culprit === 'function')
    return "a predicate's answer is needed at once, so it may not be async";
  const hint = inList && culprit === undefined ? ' (a class is undefined while a circular import is loading)' : '';
  return `expected ${expectationOf(option)}, but ${inList ? 'the list has' : 'got'} ${describeValue(culprit)}${hint}`;
}

function parseTable(table: OptionTable, options: Layer, prefix: string, findings: Findings): Layer {
  const layer: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const key = prefix + name;
    const option = Object.hasOwn(table, name) ? table[name] : undefined;
    if (!option) {
      const message = `unknown option, ignored; the nearest is ${prefix}${nearestName(name, Object.keys(table))}`;
      findings.warnings.push({ key, message });
      continue;
    }
    let parsed = option.perCall && typeof value === 'function' ? value : parseValue(option, value);
    if (parsed === undefined && option.type === 'group' && isRecord(value)) {
      parsed = parseTable(option.fields, value, `${key}.`, findings);
    }
    if (parsed === undefined) findings.errors.push({ key, message: mismatch(option, value) });
    else layer[name] = parsed;
  }
  return layer;
}

function withCurrentNames(
  { oldNames = {}, jvmOnly = [] }: OptionsDescription,
  options: Layer,
  findings: Findings,
): Layer {
  const given = Object.entries(options).filter(([key, value]) => value !== undefined && !jvmOnly.includes(key));
  const renamed = given.flatMap(([key, value]) => {
    if (!Object.hasOwn(oldNames, key)) return [];
    const { sets, implies = {} } = oldNames[key]!;
    findings.warnings.push({ key, message: `an old name, still honoured; write ${sets.join(' and ')} instead` });
    return [...Object.entries(implies), ...sets.map((name) => [name, value] as const)];
  });
  return Object.fromEntries([...renamed, ...given.filter(([key]) => !Object.hasOwn(oldNames, key))]);
}

/** Validates one source's options. What is wrong goes into `findings` and is left out of the layer. */
export function parseOptions(description: OptionsDescription, options: unknown, findings: Findings): Layer {
  if (options === undefined || options === null) return {};
  if (!isRecord(options)) {
    findings.errors.push({ key: '', message: `expected an object of options, but got ${describeValue(options)}` });
    return {};
  }
  return parseTable(description.options, withCurrentNames(description, options, findings), '', findings);
}
