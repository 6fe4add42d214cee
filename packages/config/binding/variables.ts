import type { OptionTable } from '../../core/index.js';
import type { Variables } from '../configuration.js';
import { isRoot, looseName, parseKey, segment, type Document } from '../sources/property.js';
import { isLaterModule } from './later-keys.js';
import { findModule, findName, findSection, JVM_ONLY, MODULES, type Module, type Section } from './vocabulary.js';

/** The names in use in a module's section, by {@link looseName}. */
export type KnownNames = (module: Module, section: Section) => ReadonlyMap<string, string>;

/** No key has more words than this, which keeps the search for its parts short. */
const MOST_WORDS = 40;

const setVariables = (env: Variables) =>
  Object.entries(env).filter(([name, value]) => value !== undefined && /^resilience/i.test(name));

/** The key in `table` that these words spell, all of them. */
function spelledKey(table: OptionTable, words: readonly string[]): string[] | undefined {
  for (let count = words.length; count > 0; count--) {
    const name = findName(table, words.slice(0, count).join(''));
    if (name === undefined) continue;
    const [option, rest] = [table[name]!, words.slice(count)];
    if (rest.length === 0 || option === JVM_ONLY || option.lenient) return [name];
    if (option.type === 'errors' && /^\d+$/.test(rest.join('_'))) return [name, ...rest];
    const field = option.type === 'group' && spelledKey(option.fields, rest);
    if (field) return [name, ...field];
  }
  return undefined;
}

/** Splits the words after a section into a name and a key. Underscores separate both, so what is known decides. */
function nameAndKey(module: Module, words: readonly string[], known: ReadonlyMap<string, string>): string[] {
  const splits = words.map((_, i) => {
    const [name, rest] = [looseName(words.slice(0, i + 1).join('')), words.slice(i + 1)];
    return { name, rest, key: spelledKey(module.entryKeys, rest) };
  });
  const split =
    splits.find(({ name, key }) => key && known.has(name)) ??
    // Another pattern's option counts too: PAY_MAX_WAIT_DURATION is a misplaced key, not the wait of `payMax`.
    splits.find(({ rest }) => MODULES.some(({ entryKeys }) => spelledKey(entryKeys, rest))) ??
    splits.findLast(({ name }) => known.has(name)) ??
    splits[0];
  if (!split) return [];
  return [known.get(split.name) ?? split.name, ...(split.key ?? (split.rest.length > 0 ? [split.rest.join('_')] : []))];
}

function leadsToSetting(module: Module, words: readonly string[]): boolean {
  const opensGroup = findSection(words[0]) !== undefined || words[0]?.toLowerCase() === 'tags';
  return opensGroup ? words.length > 1 : spelledKey(module.settings, words) !== undefined;
}

/** The path beneath the root, or undefined if the variable is somebody else's. */
function pathOf([root, ...words]: readonly string[], known: KnownNames): string[] | undefined {
  const count = [3, 2, 1].find((each) => findModule(words.slice(0, each).join('')));
  if (count === undefined) {
    const section = words.findIndex((word) => findSection(word));
    if (section < 0 && (root!.toLowerCase() !== 'resilience4j' || words.length === 0)) return undefined;
    return section > 0 ? [words.slice(0, section).join('_'), ...words.slice(section)] : [...words];
  }
  const module = findModule(words.slice(0, count).join(''))!;
  const [first, ...rest] = words.slice(count);
  const mayBeForeign = isLaterModule(module.key) && root!.toLowerCase() !== 'resilience4j';
  if (mayBeForeign && !leadsToSetting(module, words.slice(count))) return undefined;
  if (first === undefined) return [module.key];
  const section = findSection(first);
  if (section) return [module.key, section, ...nameAndKey(module, rest, known(module, section))];
  if (first.toLowerCase() === 'tags') return [module.key, 'tags', rest.join('_').toLowerCase()];
  return [module.key, ...(spelledKey(module.settings, [first, ...rest]) ?? [[first, ...rest].join('_')])];
}

/** Variables such as `RESILIENCE_RETRY_INSTANCES_PAY_API_MAX_ATTEMPTS`, whose names are matched loosely. */
export function looseVariables(env: Variables, known: KnownNames): Document {
  return setVariables(env).flatMap(([source, value]) => {
    const words = source.split('_').filter((word) => word !== '');
    const path = isRoot(words[0]) && pathOf(words.slice(0, MOST_WORDS), known);
    return path ? [{ path: [words[0]!, ...path].map(segment), value, source }] : [];
  });
}

/** Variables named like the keys of a `.properties` file, as Kubernetes and Docker allow. */
export function dottedVariables(env: Variables): Document {
  return setVariables(env)
    .map(([source, value]) => ({ path: parseKey(source), value, source }))
    .filter(({ path }) => path.length > 1 && isRoot(path[0]!.text));
}
