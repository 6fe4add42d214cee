import { quote, relaxed, type ConfigProblem, type Problems } from '../../core/index.js';
import type { ConfigSources, Variables } from '../configuration.js';
import type { Placeholders } from './placeholders.js';
import { pathText, type Document } from './property.js';
import { listAt, springVariables, type Item } from './spring-keys.js';

const ACTIVE = 'spring.profiles.active';
const INCLUDE = 'spring.profiles.include';
const DEFAULT = 'spring.profiles.default';
const GROUP = 'spring.profiles.group';

/** A name becomes part of a path. `@name@` is a blank that Maven would have filled in. */
function isName({ text, ...place }: Omit<Item, 'key'>, mistakes: ConfigProblem[]): boolean {
  if (!/[/\\\p{Cc}]|^@.*@$/u.test(text)) return text !== '';
  mistakes.push({ ...place, message: `expected a profile's name, such as 'qa', but got ${quote(text)}` });
  return false;
}

/** The groups that a document defines. */
function groupsIn(document: Document): Map<string, Document> {
  const groups = new Map<string, Document>();
  for (const property of document) {
    const { path } = property;
    if (path.length < 4 || relaxed(pathText(path.slice(0, 3))) !== GROUP) continue;
    const name = pathText(path.slice(3)).replace(/\.\d+$/, '');
    groups.set(name, [...(groups.get(name) ?? []), property]);
  }
  return groups;
}

/** Works out the profiles in force from the options, the variables and Spring's keys. */
export class Profiles {
  /** Highest precedence first. */
  private readonly documents: readonly Document[];
  private readonly groups: ReadonlyMap<string, Document>;

  /** @param documents Those that apply whatever the profiles are, lowest precedence first. */
  constructor(
    documents: readonly Document[],
    private readonly env: Variables,
    private readonly placeholders: Placeholders,
    private readonly problems: Problems,
  ) {
    const all = [...documents, springVariables(env)];
    this.documents = all.toReversed();
    this.groups = new Map(all.flatMap((document) => [...groupsIn(document)]));
  }

  /**
   * The last one wins. As in Spring Boot, the included ones come before the active ones, and a group's members
   * after the group. `given` or RESILIENCE_PROFILES replaces the active ones and NODE_ENV's, which is otherwise last.
   */
  inForce(given: ConfigSources['profiles']): string[] {
    const { RESILIENCE_PROFILES, NODE_ENV } = this.env;
    const chosen = given ?? (RESILIENCE_PROFILES?.trim() ? RESILIENCE_PROFILES : undefined);
    const included = this.documents.flatMap((document) => this.namesAt(document, INCLUDE) ?? []);
    const active =
      chosen === undefined
        ? (this.highest(ACTIVE) ?? [])
        : this.namesIn(chosen, chosen === given ? 'profiles' : 'RESILIENCE_PROFILES');
    const last = this.expanded(chosen === undefined ? this.namesIn(NODE_ENV ?? [], 'NODE_ENV') : []);
    const all = [...this.expanded([...included, ...active]).filter((name) => !last.includes(name)), ...last];
    return all.length > 0 ? all : this.expanded(this.highest(DEFAULT) ?? ['default']);
  }

  /** Tells of profiles that `document` asks for in vain, since it was only read because of the profiles. */
  checkLate(document: Document, inForce: readonly string[]): void {
    const groups = [...groupsIn(document).keys()].filter((name) => inForce.includes(name));
    for (const key of [ACTIVE, INCLUDE, ...groups.map((name) => `${GROUP}.${name}`)]) {
      const missed = listAt(document, key, this.placeholders, this.problems)?.find(
        ({ text }) => !inForce.includes(text),
      );
      if (!missed) continue;
      const message = `${quote(missed.text)} is not activated, because a profile's own file or document cannot choose profiles; list it under ${GROUP}.<profile> in the main file`;
      this.problems.notices.push({ source: missed.source, key, message });
    }
  }

  private expanded(names: readonly string[]): string[] {
    const found = new Set<string>();
    const pending = names.toReversed();
    for (let name; (name = pending.pop()) !== undefined;) {
      if (found.has(name)) continue;
      found.add(name);
      const members = this.namesAt(this.groups.get(name) ?? [], `${GROUP}.${name}`) ?? [];
      for (const member of members.reverse()) pending.push(member);
    }
    return [...found];
  }

  private highest(key: string): string[] | undefined {
    for (const document of this.documents) {
      const names = this.namesAt(document, key);
      if (names) return names;
    }
    return undefined;
  }

  private namesAt(document: Document, key: string): string[] | undefined {
    return listAt(document, key, this.placeholders, this.problems)
      ?.filter((item) => isName(item, this.problems.notices))
      .map(({ text }) => text);
  }

  private namesIn(list: string | readonly string[], source: string): string[] {
    const names = [list].flat().flatMap((each) => String(each).split(','));
    return names.map((name) => name.trim()).filter((text) => isName({ text, source }, this.problems.errors));
  }
}
