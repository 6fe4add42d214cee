import { describeValue, propertyOf } from '../errors/text.js';
import type {
  Findings,
  Layer,
  OptionDescription,
  OptionFinding,
  OptionsDescription,
  OptionTable,
} from './description.js';
import { nearestOption } from './nearest-name.js';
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

/** Like {@link parseValue}, but also takes an enum's other form. */
export function parseAnyForm(option: OptionDescription, value: unknown): unknown {
  const other = option.type === 'enum' ? option.otherwise : undefined;
  return parseValue(option, value) ?? (other && parseValue(other, value));
}

const tables = new WeakMap<OptionsDescription, OptionTable>();

/** What a source may write: the options, and the words that translate to them. */
export function writableOptions(description: OptionsDescription): OptionTable {
  if (!tables.has(description)) {
    const words = Object.entries(description.translations ?? {}).map(([word, { option }]) => [word, option] as const);
    tables.set(description, { ...description.options, ...Object.fromEntries(words) });
  }
  return tables.get(description)!;
}

const LOST_DEFAULT =
  "the function gets the call's arguments, so its parameter's default applies only to a call without any. " +
  'To use the default always, write () => yourFunction(). If the argument is meant, move the default into the body, with ??';

/** Such a function may be written to be called with nothing, unless it then takes `null` apart, and so throws. */
function defaultsFirstParameter(fn: { readonly length: number }): boolean {
  const source = Function.prototype.toString.call(fn);
  return fn.length === 0 && /^[^(]*\((?!\s*(\)|\.\.\.|[{[][^)]*[}\]]\s*=\s*null\b))/.test(source);
}

function parseTable(table: OptionTable, options: Layer, prefix: string, findings: Findings): Layer {
  const layer: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const key = prefix + name;
    const option = Object.hasOwn(table, name) ? table[name] : undefined;
    if (!option) {
      const message = `unknown option, ignored; the nearest is ${prefix}${nearestOption(name, Object.keys(table))}`;
      findings.warnings.push({ key, message });
      continue;
    }
    const perCall = option.perCall && typeof value === 'function';
    if (perCall && defaultsFirstParameter(value)) findings.notices?.push({ key, message: LOST_DEFAULT });
    let parsed = perCall ? value : parseAnyForm(option, value);
    if (parsed === undefined && option.type === 'group' && isRecord(value)) {
      parsed = parseTable(option.fields, value, `${key}.`, findings);
    }
    if (parsed !== undefined) layer[name] = parsed;
    else if (!option.lenient) findings.errors.push({ key, message: mismatch(option, value) });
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

function translated({ translations = {} }: OptionsDescription, written: Layer, findings: Findings): Layer {
  const own = Object.entries(written).filter(([key]) => !Object.hasOwn(translations, key));
  const fromWords = Object.entries(translations).flatMap(([key, translation]) => {
    if (written[key] === undefined) return [];
    const rival = translation.sameAs.find((each) => each.split('.').reduce<unknown>(propertyOf, written) !== undefined);
    if (rival === undefined) return Object.entries(translation.translate(written[key]));
    findings.warnings.push({ key, message: `ignored, because ${rival} stands beside it; keep one of the two` });
    return [];
  });
  return Object.fromEntries([...fromWords, ...own]);
}

/** Validates one source's options. What is wrong goes into `findings` and is left out of the layer. */
export function parseOptions(description: OptionsDescription, options: unknown, findings: Findings): Layer {
  if (options === undefined || options === null) return {};
  if (!isRecord(options)) {
    findings.errors.push({ key: '', message: `expected an object of options, but got ${describeValue(options)}` });
    return {};
  }
  const errors: OptionFinding[] = [];
  const current = withCurrentNames(description, options, findings);
  const written = parseTable(writableOptions(description), current, '', { ...findings, errors });
  for (const { key, message } of errors) {
    // A program's own options may have a field with the name of another library's word, such as `timeout`.
    // A hole in a list is no such field, but a class whose import has not finished.
    const mayBeOwn = Object.hasOwn(description.translations ?? {}, key) && ![current[key]].flat().includes(undefined);
    if (mayBeOwn) findings.warnings.push({ key, message: `${message}. It is ignored` });
    else findings.errors.push({ key, message });
  }
  return translated(description, written, findings);
}
