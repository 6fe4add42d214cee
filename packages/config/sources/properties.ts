import type { Comment, Pair } from 'dot-properties';
import { LIMITS, TOO_DEEP } from './limits.js';
import { parseKey, SourceError, type Document, type Property } from './property.js';
import requireParser from './require-parser.cjs';

/** To Java, quotes around a value and a comment after it are part of the value, but nobody means it so. */
function valueAlone(value: string): string | null {
  const comment = value.search(/(^|\s)#/);
  const text = (comment < 0 ? value : value.slice(0, comment)).trim();
  return text === '' ? null : text.replace(/^(["'])(.*)\1$/, '$2');
}

/** The documents of a `.properties` file, which `#---` lines separate. As in Java, a repeated key has its last value. */
export function parseProperties(text: string, name: string): Document[] {
  const documents = [new Map<string, Property>()];
  let line = 1;
  let offset = 0;
  for (const node of requireParser('dot-properties').parseLines(text, true)) {
    for (; offset < node.range[0]; offset++) if (text[offset] === '\n') line++;
    if (node.type === 'COMMENT' && /^[#!]---\s*$/.test((node as Comment).comment)) documents.push(new Map());
    if (node.type !== 'PAIR') continue;
    const { key, value } = node as Pair;
    const property = { path: parseKey(key), value: valueAlone(value), source: `${name}:${line}` };
    if (property.path.length > LIMITS.nesting) throw new SourceError(TOO_DEEP, property.source);
    const document = documents.at(-1)!;
    const earlier = document.get(key);
    document.set(key, earlier ? { ...property, replaces: { value: earlier.value, source: earlier.source } } : property);
  }
  return documents.map((document) => [...document.values()]);
}
