import { relaxed, type Problems } from '../../core/index.js';
import type { Variables } from '../configuration.js';
import { PlaceholderError, type Placeholders } from './placeholders.js';
import { parseKey, pathText, type Document, type Property } from './property.js';

/** One name or location of a list such as `spring.profiles.active`. */
export interface Item {
  readonly text: string;
  readonly key: string;
  readonly source: string;
}

/** `SPRING_PROFILES_ACTIVE` and its like, as the keys that they stand for. A blank one is not set. */
export function springVariables(env: Variables): Document {
  return Object.entries(env)
    .filter(([name, value]) => /^spring[._]/i.test(name) && String(value ?? '').trim() !== '')
    .map(([name, value]) => ({ path: parseKey(name.toLowerCase().replaceAll('_', '.')), value, source: name }));
}

/** What a document has at a key under `spring`, as one value or as the items of a list. */
export function propertiesAt(document: Document, key: string): Property[] {
  const wanted = relaxed(key);
  return document.filter(({ path }) => {
    if (path[0]!.text.toLowerCase() !== 'spring') return false;
    const written = relaxed(pathText(path));
    return written === wanted || written.replace(/\.\d+$/, '') === wanted;
  });
}

/**
 * The list that a document gives for a key, with placeholders filled in; undefined if it does not have the key.
 * The key is Spring's, and may be meant for a Java service that shares the file, so a mistake is only a notice.
 */
export function listAt(
  document: Document,
  key: string,
  placeholders: Placeholders,
  problems: Problems,
): Item[] | undefined {
  const properties = propertiesAt(document, key);
  if (properties.length === 0) return undefined;
  return properties.flatMap(({ value, source }) => {
    try {
      const texts = typeof value === 'string' ? placeholders.resolve(value).split(',') : [];
      return texts.map((text) => ({ text: text.trim(), key, source })).filter(({ text }) => text !== '');
    } catch (error) {
      if (!(error instanceof PlaceholderError)) throw error;
      problems.notices.push({ source, key, message: `ignored, because ${error.message}` });
      return [];
    }
  });
}
