import type { Alias, CST, Document as YamlDocument, Scalar, YAMLError, YAMLMap } from 'yaml';
import { printable, propertyOf, quote } from '../../core/index.js';
import { withoutComments } from './json.js';
import { LIMITS, TOO_DEEP } from './limits.js';
import { parseKey, segment, SourceError, type Document, type Property, type Segment } from './property.js';
import requireParser from './require-parser.cjs';
import { indentContinuations } from './yaml-continuations.js';

/** Where the walk is, and how it got there. */
interface Place {
  readonly path: readonly Segment[];
  readonly source: string;
  readonly merged: boolean;
  readonly aliased: boolean;
}

interface Entry {
  readonly key: unknown;
  readonly value: unknown;
  readonly merged: boolean;
}

/** Values stay as written, since only an option knows whether `010` or `on` is text. */
function textOf({ value, source, type }: Scalar): string | null {
  if (value === null) return null;
  const text = source ?? `${value as string | number | boolean}`;
  return type === 'PLAIN' && /^\d{1,3}(_\d{3})+$/.test(text) ? text.replaceAll('_', '') : text;
}

/** Errors after which the library still gives what was meant. */
function isHarmless({ code, message, pos: [offset] }: YAMLError, text: string): boolean {
  // `@project.version@` is not YAML, but Maven fills it in before Spring sees the file.
  if (code === 'BAD_SCALAR_START') return text[offset] === '@';
  // SnakeYAML needs no space between a closing quote or bracket and a comment.
  if (code === 'MISSING_CHAR') return message.startsWith('Comments must be separated');
  // An unquoted `[pay.eu]:` below another key is YAML, but the library reports it.
  return code === 'IMPOSSIBLE' && text[offset] === '[';
}

/** How messages speak of a format. JSON is YAML to the parser, but not to the one who wrote it. */
interface Wording {
  syntaxError(error: YAMLError, text: string): string;
  readonly notKeys: string;
}

const YAML: Wording = {
  syntaxError({ code, message }) {
    if (code === 'TAB_AS_INDENT') return 'YAML is indented with spaces, and this line has a tab';
    // Some messages end by quoting the file, which may hold secrets.
    return `not valid YAML: ${printable(message.replace(/((?<! or ): |(?<=escape sequence) )[^]*/, ''))}`;
  },
  notKeys: 'expected keys and values, written as `key: value`',
};

const JSON_TEXT: Wording = {
  syntaxError({ code }, text) {
    if (!/^\s*[{[]/.test(text)) return 'not valid JSON: the file must start with {, so remove what stands before it';
    if (code === 'BAD_DQ_ESCAPE') return 'not valid JSON: a backslash starts no known escape; write it twice';
    return 'not valid JSON: a comma, colon, quote or bracket is missing or left over, on this line or before it';
  },
  notKeys: 'expected one JSON object, written as { "key": value }',
};

/** Flattens one file. The library's own duplicate check and alias lookup take quadratic time, so both are done here. */
class YamlFile {
  private readonly yaml = requireParser('yaml');
  private readonly lines = new this.yaml.LineCounter();
  private readonly targets = new Map<Alias, unknown>();
  private aliasedNodes = 0;

  constructor(
    private readonly text: string,
    private readonly name: string,
    private readonly wording: Wording,
  ) {}

  documents(): Document[] {
    const composer = new this.yaml.Composer({ uniqueKeys: false, merge: false });
    return Array.from(composer.compose(this.tokens(), true, this.text.length), (each) => this.flatten(each));
  }

  private *tokens(): Generator<CST.Token> {
    const parser = new this.yaml.Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    for (const lexeme of new this.yaml.Lexer().lex(this.text)) {
      yield* parser.next(lexeme);
      // Beside the open collections, the stack holds the document and a scalar.
      if (parser.stack.length > LIMITS.nesting + 2) throw new SourceError(TOO_DEEP, this.sourceAt(parser.offset));
    }
    yield* parser.end();
  }

  private flatten(document: YamlDocument): Document {
    const error = document.errors.find((each) => !isHarmless(each, this.text));
    if (error) throw new SourceError(this.wording.syntaxError(error, this.text), this.sourceAt(error.pos[0]));
    const { contents } = document;
    if (contents === null || (this.yaml.isScalar(contents) && contents.value === null)) return [];
    const source = this.sourceOf(contents);
    if (!this.yaml.isMap(contents)) throw new SourceError(this.wording.notKeys, source);
    if (this.text.includes('*')) this.findTargets(document);
    const properties: Property[] = [];
    this.walk(contents, { path: [], source, merged: false, aliased: false }, properties);
    return properties;
  }

  private findTargets(document: YamlDocument): void {
    const anchors = new Map<string, unknown>();
    this.yaml.visit(document, {
      Value: (_key, node) => void (node.anchor && anchors.set(node.anchor, node)),
      Alias: (_key, alias) => {
        const message = 'this alias has no anchor above it; put text that starts with * in quotes';
        if (!anchors.has(alias.source)) throw new SourceError(message, this.sourceOf(alias));
        this.targets.set(alias, anchors.get(alias.source));
      },
    });
  }

  private walk(written: unknown, place: Place, properties: Property[]): void {
    const { path, source, merged } = place;
    const node = this.resolve(written);
    const aliased = place.aliased || node !== written;
    if (path.length > LIMITS.nesting) throw new SourceError(TOO_DEEP, source);
    if (aliased) this.countAliased(source);
    if (this.yaml.isMap(node) && node.items.length > 0) {
      for (const [key, entry] of this.entriesOf(node, 0)) {
        const inner = {
          path: [...path, ...parseKey(key)],
          source: this.sourceOf(entry.key),
          merged: merged || entry.merged,
          aliased: aliased || entry.merged,
        };
        this.walk(entry.value, inner, properties);
      }
    } else if (this.yaml.isSeq(node) && node.items.length > 0) {
      node.items.forEach((item, i) => {
        const inner = { path: [...path, segment(String(i))], source: this.sourceOf(item), merged, aliased };
        this.walk(item, inner, properties);
      });
    } else if (path.length > 0) {
      const value = this.yaml.isScalar(node)
        ? textOf(node)
        : this.yaml.isSeq(node)
          ? []
          : this.yaml.isMap(node)
            ? {}
            : null;
      properties.push({ path, value, source, merged });
    }
  }

  /** What a mapping's merge keys bring, then its own entries. */
  private entriesOf(map: YAMLMap, depth: number): Map<string, Entry> {
    const own = new Map<string, Entry>();
    const bases: unknown[] = [];
    for (const { key, value } of map.items) {
      const text = this.keyText(key);
      if (text === '<<') {
        const base = this.resolve(value);
        for (const each of this.yaml.isSeq(base) ? base.items : [base]) bases.push(this.resolve(each));
      } else if (own.has(text)) {
        const message = `duplicate key ${quote(text)}, first at ${this.sourceOf(own.get(text)!.key)}; keep one`;
        throw new SourceError(message, this.sourceOf(key));
      } else own.set(text, { key, value, merged: false });
    }
    if (bases.length === 0) return own;
    const source = this.sourceOf(map);
    if (depth > LIMITS.nesting) throw new SourceError(TOO_DEEP, source);
    const inherited = new Map<string, Entry>();
    for (const base of bases.reverse()) {
      if (!this.yaml.isMap(base)) throw new SourceError('<< merges mappings only, as in `<<: *base`', source);
      this.countAliased(source);
      for (const [text, entry] of this.entriesOf(base, depth + 1)) {
        if (depth > 0 || own.has(text) || inherited.has(text)) this.countAliased(source);
        if (!own.has(text)) inherited.set(text, { ...entry, merged: true });
      }
    }
    return new Map([...inherited, ...own]);
  }

  private keyText(written: unknown): string {
    const key = this.resolve(written);
    if (this.yaml.isScalar(key)) return key.source ?? String(key.value);
    // Unquoted, Spring's `[pay.eu]` is a list of one.
    if (this.yaml.isSeq(key) && key.items.length === 1 && this.yaml.isScalar(key.items[0]))
      return `[${this.keyText(key.items[0])}]`;
    throw new SourceError('a key must be text; put a value that starts with {{ in quotes', this.sourceOf(written));
  }

  private resolve(node: unknown): unknown {
    return this.yaml.isAlias(node) ? this.targets.get(node) : node;
  }

  private countAliased(source: string): void {
    if (++this.aliasedNodes <= LIMITS.aliasedNodes) return;
    throw new SourceError(`aliases expand to more than ${LIMITS.aliasedNodes} values, which is the limit`, source);
  }

  private sourceOf(node: unknown): string {
    return this.sourceAt((propertyOf(node, 'range') as number[] | undefined)?.[0] ?? 0);
  }

  private sourceAt(offset: number): string {
    return `${this.name}:${this.lines.linePos(offset).line}`;
  }
}

/** The documents of a YAML file. */
export function parseYaml(text: string, name: string): Document[] {
  try {
    return new YamlFile(text, name, YAML).documents();
  } catch (error) {
    const indented = error instanceof SourceError ? indentContinuations(text) : text;
    if (indented === text) throw error;
    return new YamlFile(indented, name, YAML).documents();
  }
}

/** The document of a JSON file, which may have comments and trailing commas. */
export function parseJson(text: string, name: string): Document[] {
  return new YamlFile(withoutComments(text, name), name, JSON_TEXT).documents();
}
