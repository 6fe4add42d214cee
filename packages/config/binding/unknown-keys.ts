import { nearestName, nearestOption, printable, writableOptions, type OptionTable } from '../../core/index.js';
import { pathText, ROOTS, type Segment } from '../sources/property.js';
import { findModule, findName, findSection, JVM_ONLY, leafOptions, MODULES, type Module } from './vocabulary.js';

const IGNORED = 'unknown key, ignored';

const owners = (written: string): Module[] =>
  MODULES.filter(({ description }) => findName(description.options, written));

function nearestIn(table: OptionTable, written: string, prefix: string): string {
  const keys = leafOptions(table).flatMap(([key, option]) => (option === JVM_ONLY ? [] : [key]));
  const field = keys.find((key) => nearestName(written, [key.slice(key.lastIndexOf('.') + 1)], 0));
  const groups = Object.keys(table).filter((name) => table[name]!.type === 'group');
  return `the nearest is ${prefix}${field ?? nearestOption(written, [...groups, ...keys])}`;
}

/** For a key outside the root that was surely meant to be inside: how many steps to show, and what to say. */
export function strayKey(path: readonly Segment[]): { steps: number; message: string } | undefined {
  const at = path.findIndex(({ text }, i) => findSection(path[i + 1]?.text) && findModule(text));
  if (at < 0 || (at > 0 && !nearestName(path[at - 1]!.text, ROOTS, 2))) return undefined;
  return { steps: at + 1, message: `ignored here; the nearest is ${ROOTS[0]}.${path[at]!.text}, at the top level` };
}

export function unknownModule(written: string): string {
  const [owner] = owners(written);
  if (owner) return `${IGNORED}; the nearest is ${owner.key}.configs.default.${findName(owner.entryKeys, written)}`;
  if (findSection(written)) return `${IGNORED}; it goes under a pattern, as in retry.${written}`;
  return `${IGNORED}; the nearest is ${nearestName(
    written,
    MODULES.map(({ key }) => key),
  )}`;
}

/** For a key that stands beside `configs` and `instances`. */
export function unknownSetting({ key, entryKeys, settings }: Module, [first, second]: readonly Segment[]): string {
  const written = first!.text;
  const option = findName(entryKeys, written);
  if (option) return `${IGNORED}; the nearest is ${key}.configs.default.${option}, or put it under instances.<name>`;
  const other = findModule(written);
  if (other) return `${IGNORED}; ${other.key} goes beside ${key}, not under it`;
  if (second && findName(entryKeys, second.text)) {
    return `${IGNORED}; the nearest is ${key}.${written === 'default' ? 'configs' : 'instances'}.${printable(written)}`;
  }
  return `${IGNORED}; the nearest is ${key}.${nearestName(written, ['configs', 'instances', 'tags', ...Object.keys(settings)])}`;
}

/** For a key in the config or instance `name`. */
export function unknownOption({ description, entryKeys }: Module, name: string, rest: readonly Segment[]): string {
  const written = rest[0]!.text;
  const option = rest.findIndex(({ text }) => findName(entryKeys, text));
  if (option > 0) {
    const dotted = printable(`${name}.${pathText(rest.slice(0, option))}`);
    const nearest = findName(entryKeys, rest[option]!.text);
    return `${IGNORED}; the nearest is ${nearest}, directly under the name; a name with dots is written [${dotted}]`;
  }
  const elsewhere = owners(written).map(({ key }) => key);
  const hint = elsewhere.length > 0 ? ` (this one is an option of ${elsewhere.join(' and ')})` : '';
  return `${IGNORED}; ${nearestIn(writableOptions(description), written, '')}${hint}`;
}

/** For a key inside a group such as `backoff`. */
export function unknownField(group: string, fields: OptionTable, outer: OptionTable, written: string): string {
  const above = findName(outer, written);
  return `${IGNORED}; ${above ? `the nearest is ${above}, beside ${group}` : nearestIn(fields, written, `${group}.`)}`;
}
