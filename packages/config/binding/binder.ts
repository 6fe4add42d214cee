import { describeValue, parseValue, relaxed, type ConfigProblem, type Layer, type Problems } from '../../core/index.js';
import type { Variables } from '../configuration.js';
import { isRoot, looseName, pathText, ROOTS, type Document, type Property, type Segment } from '../sources/property.js';
import { Draft } from './draft.js';
import { Entries, type Entry } from './entries.js';
import { tellInertLists } from './inert-lists.js';
import { tellDifferences } from './java/differences.js';
import { isLaterModule } from './later-keys.js';
import { strayKey, unknownModule, unknownOption, unknownSetting } from './unknown-keys.js';
import { isEmpty, type Values } from './values.js';
import { dottedVariables, looseVariables } from './variables.js';
import {
  findModule,
  findName,
  findSection,
  JVM_MODULES,
  MODULES,
  type Module,
  type ModuleKey,
  type Section,
} from './vocabulary.js';

/** All that the sources say about one module. */
export interface BoundModule {
  readonly entries: Entries;
  readonly tags: Map<string, string>;
  settings: Layer;
}

const TAG = { type: 'string', description: 'A label on the metrics.' } as const;
const SWITCH = { type: 'boolean', description: 'Has no effect.' } as const;

/** A file's line, or a variable. A tree from code is given a root whether it has one or not. */
const WRITTEN_SOURCE = /:\d+$|^resilience4j/i;

/**
 * A name, and the steps beneath it. Dots end a name, as in Spring, except in a key such as
 * `Bureau.report:` that has options beneath it.
 */
function splitName(
  { entryKeys, description }: Module,
  path: readonly Segment[],
  value: unknown,
): [string, readonly Segment[]] {
  const { text, tail, following } = path[0]!;
  const hasKeysBeneath =
    following + 1 < path.length ||
    (value !== null && typeof value === 'object' && !Array.isArray(value) && isEmpty(value));
  if (following === 0 || !hasKeysBeneath || tail.startsWith('[')) return [text, path.slice(1)];
  const key = findName(entryKeys, path[1]!.text) ?? '';
  const [next, beneath] = [entryKeys[key], path[following + 1]?.text ?? ''];
  const isField = next?.type === 'group' && findName(next.fields, beneath);
  // `Http.timeout: {}` names a method, whatever another library means by that word.
  const isMethod = beneath === '' && description.translations?.[key];
  const isOption = isField || (next && !isMethod && !findName(entryKeys, beneath));
  return isOption ? [text, path.slice(1)] : [tail, path.slice(following + 1)];
}

/** Sorts the properties of one document after another into modules. Each document wins over those before it. */
export class Binder {
  readonly modules = Object.fromEntries(
    MODULES.map(({ key, description }) => [key, { entries: new Entries(description), tags: new Map(), settings: {} }]),
  ) as Record<ModuleKey, BoundModule>;

  private readonly drafts = new Map<string, { draft: Draft; finish(): void }>();
  private readonly reported = new Set<string>();
  private readonly javaSources = new Set<string>();
  private loose = false;

  constructor(
    private readonly values: Values,
    private readonly problems: Problems,
  ) {}

  bind(document: Document): void {
    for (const property of document) this.take(property);
    for (const { finish } of this.drafts.values()) finish();
    this.drafts.clear();
    this.reported.clear();
  }

  /** The environment comes last, because its names are matched against those of the other sources. Then the whole is reviewed. */
  bindEnvironment(env: Variables): void {
    this.bind(dottedVariables(env));
    const basesInVariables = Object.keys(env).flatMap((name) =>
      looseName(name).endsWith('baseconfig') ? [env[name]] : [],
    );
    const known = new Map<string, Map<string, string>>();
    const document = looseVariables(env, ({ key }, section) => {
      const place = `${key}.${section}`;
      if (!known.has(place)) {
        const { configs, instances } = this.modules[key].entries;
        const bases = [...configs.values(), ...instances.values()].map(
          ({ layer }) => layer.baseConfig as string | undefined,
        );
        const names =
          section === 'configs' ? [...basesInVariables, ...bases, ...configs.keys()] : [...instances.keys()];
        known.set(place, new Map(names.flatMap((name) => (name ? [[looseName(name), name]] : []))));
      }
      return known.get(place)!;
    });
    this.loose = true;
    this.bind(document);
    this.review();
  }

  private review(): void {
    for (const { key } of MODULES) {
      const { entries } = this.modules[key];
      tellInertLists(key, entries, this.values.names, this.problems);
      tellDifferences(key, entries, this.javaSources, this.problems);
    }
  }

  private take(property: Property): void {
    const { path, source } = property;
    if (!isRoot(path[0]!.text)) {
      const stray = strayKey(path);
      return stray && this.ignore(property, pathText(path.slice(0, stray.steps)), stray.message);
    }
    if (relaxed(path[0]!.text) === ROOTS[0] && WRITTEN_SOURCE.test(source)) this.javaSources.add(source);
    if (path.length === 1) return this.expectKeys(property, path[0]!.text, 'patterns such as retry');
    const written = path[1]!.text;
    const module = findModule(written);
    if (module) this.takeForModule(module, path.slice(2), property);
    else if (!JVM_MODULES.includes(relaxed(written)))
      this.unknown(property, pathText(path.slice(0, 2)), path.slice(1), unknownModule(written));
  }

  private takeForModule(module: Module, path: readonly Segment[], property: Property): void {
    const [first, ...rest] = path;
    if (!first && isLaterModule(module.key) && !isEmpty(property.value))
      return this.ignore(property, module.key, 'ignored, because configs or instances belong here');
    if (!first) return this.expectKeys(property, module.key, 'configs or instances');
    const section = findSection(first.text);
    if (section) return this.takeForEntry(module, section, rest, property);
    const bound = this.modules[module.key];
    if (relaxed(first.text) === 'tags') {
      if (rest.length === 0) return this.expectKeys(property, `${module.key}.tags`, 'labels and their values');
      const value = typeof property.value === 'boolean' ? String(property.value) : property.value;
      const text = this.values.read(TAG, `${module.key}.tags.${pathText(rest)}`, [{ ...property, value, rest: [] }]);
      if (text !== undefined) bound.tags.set(pathText(rest), text as string);
    } else if (findName(module.settings, first.text)) {
      const description = { title: module.description.title, options: module.settings };
      const draft = this.draft(module.key, module.settings, property, description, ({ layer }) => {
        bound.settings = { ...bound.settings, ...layer };
      });
      this.add(draft, module.key, path, property);
    } else this.unknown(property, `${module.key}.${first.text}`, path, unknownSetting(module, path));
  }

  private takeForEntry(module: Module, section: Section, path: readonly Segment[], property: Property): void {
    const within = `${module.key}.${section}`;
    if (path.length === 0) return this.expectKeys(property, within, 'names with options beneath them');
    const [name, rest] = splitName(module, path, property.value);
    const place = `${within}.${name}`;
    if (name.trim() === '')
      return this.report('errors', { key: within, source: property.source, message: 'a name is empty' });

    const option = findName(module.entryKeys, name);
    const isItem = /^\d+$/.test(rest[0]?.text ?? '');
    if (option && (isItem || (rest.length === 0 && !isEmpty(property.value)))) {
      return this.ignore(
        property,
        place,
        `ignored, because a name belongs here; the nearest is ${within}.<name>.${option}`,
      );
    }
    if (/^\d+$/.test(name) && rest.length > 0 && !findName(module.entryKeys, rest[0]!.text)) {
      return this.ignore(property, within, 'ignored, because it is a list; write each name as a key, without a dash');
    }

    const shelf = this.loose && section === 'instances' ? 'overrides' : section;
    const draft = this.draft(place, module.entryKeys, property, module.description, (entry) =>
      this.modules[module.key].entries.add(shelf, name, entry),
    );
    if (rest.length === 0) this.expectKeys(property, place, 'options');
    else if (findName(module.entryKeys, rest[0]!.text)) this.add(draft, place, rest, property);
    else this.unknown(property, `${place}.${rest[0]!.text}`, rest, unknownOption(module, name, rest));
  }

  private draft(
    place: string,
    table: Module['entryKeys'],
    { source }: Property,
    description: Module['description'],
    keep: (entry: Entry) => void,
  ): Draft {
    if (!this.drafts.has(place)) {
      const draft = new Draft(place, source, table);
      this.drafts.set(place, { draft, finish: () => keep(draft.finish(description, this.values, this.problems)) });
    }
    return this.drafts.get(place)!.draft;
  }

  private add(draft: Draft, place: string, path: readonly Segment[], property: Property): void {
    const unknown = draft.add(path, property);
    if (unknown) this.ignore(property, `${place}.${pathText(path.slice(0, unknown.steps))}`, unknown.message);
  }

  private expectKeys({ value, source }: Property, key: string, expected: string): void {
    if (isEmpty(value)) return;
    const hint = typeof value === 'string' && /\w:\S/.test(value) ? '; YAML needs a space after a colon' : '';
    const got = typeof value === 'string' ? 'text' : describeValue(value);
    this.report('errors', { key, source, message: `expected ${expected}, but got ${got}${hint}` });
  }

  /** Two keys are common in Java's files, where they do nothing either. Those are no typos. */
  private unknown(property: Property, key: string, [first, second]: readonly Segment[], message: string): void {
    const word = relaxed(first!.text);
    if (word === 'micrometer') return;
    if (word !== 'enabled' || second) return this.ignore(property, key, message);
    if (parseValue(SWITCH, property.value) === true) return;
    const notice = 'switches nothing off, here or in Resilience4j: a decorator always applies';
    this.report('notices', { key, source: property.source, message: notice });
  }

  private ignore({ source }: Property, key: string, message: string): void {
    this.report('warnings', { key, source, message });
  }

  /** Once for a key, however many properties lie beneath it. */
  private report(kind: 'errors' | 'warnings' | 'notices', problem: Required<ConfigProblem>): void {
    if (!this.reported.has(problem.key)) this.problems[kind].push(problem);
    this.reported.add(problem.key);
  }
}
