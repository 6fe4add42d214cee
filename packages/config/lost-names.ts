import * as core from '../core/index.js';
import { patterns, propertyOf, quote, type Layer, type PatternKey, type Problems } from '../core/index.js';
import { counterpartOf } from './binding/java/classes.js';
import { leafOptions } from './binding/vocabulary.js';
import type { Configuration } from './configuration.js';

export const KEEP_NAMES = "build with esbuild's --keep-names or terser's keep_classnames";

/** Errors of Node and of common clients that carry their name as text. */
const SELF_NAMED = ['AbortError', 'TimeoutError', 'AxiosError', 'CanceledError', 'FetchError', 'HTTPError'];

class NameProbe {}

/** Whether the library has been bundled, and its classes renamed. Then the application's have been too. */
export const libraryIsMinified = (): boolean => !NameProbe.name.includes('NameProbe');

/** Not an error code, a status or a kind of failure. */
const isClassName = (text: string): boolean => /^\p{Lu}[\p{L}\p{N}$]*\p{Ll}[\p{L}\p{N}$]*$/u.test(text);

const survives = (name: string): boolean =>
  SELF_NAMED.includes(name) || name in globalThis || name in core || counterpartOf(name) !== undefined;

/**
 * For a minified program: tells of the class names in error lists, which no class has any more.
 * @param instances The merged options of each instance, with what decorators say.
 * @param isKept Whether a class of this name is known to have kept it.
 */
export function checkErrorNames(
  pattern: PatternKey,
  configuration: Configuration,
  instances: ReadonlyMap<string, Layer>,
  problems: Problems,
  isKept: (name: string) => boolean = () => false,
): void {
  const lists = leafOptions(patterns[pattern].pattern.options).filter(([, { type }]) => type === 'errors');
  const entries = [
    ...Object.entries(configuration.patterns[pattern].registry.configs ?? {}).map(
      ([name, options]) => [`configs.${name}`, options] as const,
    ),
    ...[...instances].map(([name, options]) => [`instances.${name}`, options] as const),
  ];
  const told = new Set<string>();
  for (const [place, options] of entries) {
    for (const [key] of lists) {
      for (const name of [key.split('.').reduce<unknown>(propertyOf, options)].flat()) {
        if (typeof name !== 'string' || !isClassName(name) || survives(name) || isKept(name) || told.has(name))
          continue;
        told.add(name);
        const message = `the application is minified, so no class is named ${quote(name)} and this matches nothing, unless the error sets that name itself; register the class, as in errors: { ${name} }, or ${KEEP_NAMES}`;
        problems.notices.push({ key: `${pattern}.${place}.${key}`, message });
      }
    }
  }
}
