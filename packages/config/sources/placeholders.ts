import { quote, relaxed } from '../../core/index.js';
import type { ExtraSources, Variables } from '../configuration.js';
import { LIMITS } from './limits.js';
import {
  isRoot,
  looseName,
  parseKey,
  pathText,
  ROOTS,
  type Document,
  type Property,
  type Segment,
} from './property.js';

type Found = Pick<Property, 'value' | 'source'>;

export class PlaceholderError extends Error {}

function comparable(path: readonly Segment[]): string {
  return relaxed(isRoot(path[0]!.text) ? `${ROOTS[0]}.${pathText(path.slice(1))}` : pathText(path));
}

const variableKey = (name: string): string => looseName(name).replace(/^resilience(?!4j)/, ROOTS[0]);

/** The `}` that closes the placeholder whose body starts at `from`, and the `:` before its default. */
function bounds(text: string, from: number): { colon: number | undefined; end: number } {
  let colon: number | undefined;
  for (let i = from, depth = 0; i < text.length; i++) {
    if (text[i] === '{') depth++;
    else if (text[i] === ':' && depth === 0) colon ??= i;
    else if (text[i] === '}' && depth-- === 0) return { colon, end: i };
  }
  throw new PlaceholderError('a placeholder has no closing }');
}

/** Fills in `${key}` and `${key:default}`. Only the keys that a value names are ever looked at. */
export class Placeholders {
  /** The source of each value that has been found. */
  readonly used = new Set<string>();
  private readonly variables = new Map<string, Found>();
  private readonly resolved = new Map<string, string>();
  private properties: Map<string, Found> | undefined;

  constructor(
    private readonly documents: readonly Document[],
    private readonly env: Variables,
    private readonly extra: ExtraSources | undefined,
  ) {
    for (const [source, value] of Object.entries(env)) {
      if (value !== undefined) this.variables.set(variableKey(source), { value, source });
    }
  }

  /** The value at a key, as written: from the environment, else the highest document, else the extra sources. */
  find(key: string): Found | undefined {
    if (Object.hasOwn(this.env, key) && this.env[key] !== undefined) return { value: this.env[key], source: key };
    this.properties ??= new Map(this.documents.flat().map((property) => [comparable(property.path), property]));
    const found = this.variables.get(variableKey(key)) ?? this.properties.get(comparable(parseKey(key)));
    if (found) this.used.add(found.source);
    if (found || !this.extra) return found;
    const value = this.extra.get(key);
    return value === undefined ? undefined : { value, source: this.extra.name };
  }

  /** Throws a {@link PlaceholderError}, whose message names keys and never their values. */
  resolve(text: string, trail: readonly string[] = [], depth = 0): string {
    if (depth > LIMITS.nesting) throw new PlaceholderError(`placeholders nest more than ${LIMITS.nesting} deep`);
    let result = '';
    let from = 0;
    for (let start; (start = text.indexOf('${', from)) >= 0;) {
      const { colon, end } = bounds(text, start + 2);
      const key = text.slice(start + 2, colon ?? end).trim();
      const value = this.valueOf(key, trail, depth + 1);
      if (value === undefined && colon === undefined) {
        const fix = 'set it, or give a default after a colon';
        throw new PlaceholderError(`no variable or key gives a value for the placeholder ${quote(key)}; ${fix}`);
      }
      result += text.slice(from, start) + (value ?? this.resolve(text.slice(colon! + 1, end), trail, depth + 1));
      if (result.length > LIMITS.placeholderText) {
        throw new PlaceholderError(`placeholders expand to more than ${LIMITS.placeholderText} characters`);
      }
      from = end + 1;
    }
    return result + text.slice(from);
  }

  private valueOf(written: string, trail: readonly string[], depth: number): string | undefined {
    if (this.resolved.has(written)) return this.resolved.get(written);
    if (trail.includes(written)) {
      throw new PlaceholderError(
        `placeholders refer to each other in a cycle: ${[...trail, written].map(quote).join(' → ')}`,
      );
    }
    const value = this.find(this.resolve(written, trail, depth))?.value;
    if (value !== null && !['string', 'number', 'boolean'].includes(typeof value)) return undefined;
    const text = this.resolve(String((value as string | number | boolean | null) ?? ''), [...trail, written], depth);
    this.resolved.set(written, text);
    return text;
  }
}
