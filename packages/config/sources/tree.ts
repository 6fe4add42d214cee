import { describeValue, isRecord, PATTERN_KEYS, patterns, printable, relaxed } from '../../core/index.js';
import { LIMITS, TOO_DEEP } from './limits.js';
import {
  isRoot,
  parseKey,
  pathText,
  ROOTS,
  segment,
  SourceError,
  type Document,
  type Property,
  type Segment,
} from './property.js';

/** Root, pattern, section, name, option. */
const OPTION_LEVEL = 5;

const CODE_OPTIONS = new Set(
  PATTERN_KEYS.flatMap((key) => Object.entries(patterns[key].pattern.options))
    .filter(([, option]) => option.type === 'code')
    .map(([name]) => relaxed(name)),
);

/** Whether an object is an option's value as it stands, such as a store or a budget, and not more keys. */
function isReadyMade(value: object, path: readonly Segment[]): boolean {
  if (path.length < OPTION_LEVEL) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  const plain = prototype === null || Object.getPrototypeOf(prototype) === null;
  return !plain || CODE_OPTIONS.has(relaxed(path.at(-1)!.text));
}

/** A Map or a Promise has no keys of its own, and would pass for an empty object. */
function assertHasKeys(value: object, path: readonly Segment[], source: string): void {
  const kind = Symbol.iterator in value ? 'a collection' : value instanceof Promise ? 'a Promise' : undefined;
  const place = path.length > 0 ? ` at ${printable(pathText(path))}` : '';
  if (kind) throw new SourceError(`expected a plain object${place}, but got ${kind}`, source);
}

/** Flattens a tree given in code, with or without its root key. */
export function flattenTree(tree: unknown, source: string): Document {
  if (tree === undefined || tree === null) return [];
  if (!isRecord(tree)) throw new SourceError(`expected an object, but got ${describeValue(tree)}`, source);
  assertHasKeys(tree, [], source);
  const properties: Property[] = [];
  const walk = (value: unknown, path: readonly Segment[]): void => {
    if (path.length > LIMITS.nesting) throw new SourceError(TOO_DEEP, source);
    const opens = isRecord(value) && !isReadyMade(value, path);
    if (opens) assertHasKeys(value, path, source);
    const entries = opens ? Object.entries(value) : [];
    for (const [key, inner] of entries) walk(inner, [...path, ...parseKey(key)]);
    if (entries.length === 0 && value !== undefined) properties.push({ path, value, source });
  };
  for (const [key, value] of Object.entries(tree)) {
    const path = parseKey(key);
    walk(value, isRoot(path[0]!.text) ? path : [segment(ROOTS[0]), ...path]);
  }
  return properties;
}
