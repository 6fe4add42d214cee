import { extname } from 'node:path';
import type { ConfigProblem, Problems } from '../../core/index.js';
import type { ExtraSources, Variables } from '../configuration.js';
import { isActive } from './conditions.js';
import { resolveImport } from './imports.js';
import { LIMITS } from './limits.js';
import { parseFile } from './parse-file.js';
import { isEnvFile, shortName, withProfile, type FileLocation } from './paths.js';
import { Placeholders } from './placeholders.js';
import { SourceError, unlessRefused, type Document } from './property.js';
import { readText, type FileText } from './read-text.js';
import { listAt, propertiesAt, springVariables } from './spring-keys.js';

const IMPORT = 'spring.config.import';

/** A file that the options name, or one of the default files. */
export interface BaseFile {
  readonly path: string;
  readonly required: boolean;
}

interface Wanted extends FileLocation {
  /** The base file that led here; none if a variable did. */
  readonly base: string | undefined;
  readonly required?: boolean;
  readonly imported?: boolean;
  readonly forProfile?: boolean;
}

export interface FileDocument {
  readonly file: Wanted;
  readonly document: Document;
  readonly active: boolean;
}

/** A document and the files that it brings in, each list lowest precedence first. `late` wins over `early`. */
interface Branch {
  readonly file?: Wanted;
  readonly document: Document;
  active?: boolean;
  /** What it asks for. The files of one group share their profile files' place in the order. */
  groups?: readonly (readonly Wanted[])[];
  /** Read before the profiles are known. */
  early: Branch[];
  late: Branch[];
  /** A profile's document that has yet to move up beside the profile files of its importer. */
  rises?: boolean;
}

/**
 * Reads files in Spring Boot's two passes and order. An import wins over the document that has it, and a profile's
 * file over both. A file is read once, in the highest place that asks for it, which also ends a cycle.
 */
export class FileTree {
  /** Every path that was looked at. */
  readonly paths = new Set<string>();
  /** The imports that are not optional and were not there, or could not be read. */
  readonly lost: ConfigProblem[] = [];
  private readonly opened = new Set<string>();
  private readonly roots: Branch[];

  constructor(
    private readonly bases: readonly BaseFile[],
    private readonly env: Variables,
    private readonly extra: ExtraSources | undefined,
    private readonly problems: Problems,
  ) {
    this.roots = [
      { document: [], groups: [bases.map((base) => ({ ...base, base: base.path }))], early: [], late: [] },
      { document: bases.length > 0 ? springVariables(env) : [], early: [], late: [] },
    ];
  }

  /** The documents so far, lowest precedence first. */
  get documents(): FileDocument[] {
    const flatten = ({ file, document, active = false, early, late }: Branch): FileDocument[] => [
      ...(file ? [{ file, document, active }] : []),
      ...[...early, ...late].flatMap(flatten),
    ];
    return this.roots.flatMap(flatten);
  }

  get activeDocuments(): Document[] {
    return this.documents.filter(({ active }) => active).map(({ document }) => document);
  }

  /** The first pass is without `profiles`, and reads what may choose them. */
  read(profiles?: readonly string[]): void {
    for (const root of this.roots.toReversed()) unlessRefused(this.problems, () => this.grow(root, profiles, 0));
  }

  private grow(branch: Branch, profiles: readonly string[] | undefined, depth: number): void {
    const growAll = (branches: readonly Branch[]): void => {
      for (const each of branches) this.activate(each, profiles);
      for (const each of branches.toReversed()) if (each.active) this.grow(each, profiles, depth + 1);
    };
    if (profiles) growAll(branch.early);
    branch.groups ??= this.importsOf(branch, depth);
    const wanted = branch.groups.flatMap((group) => [...group, ...this.profileFiles(group, profiles ?? [])]);
    const opened = wanted.reverse().map((file) => this.open(file));
    const added = opened.reverse().flat();
    if (profiles) branch.late = [...added, ...branch.early.flatMap((child) => this.takeRising(child))];
    else branch.early = added;
    growAll(added);
  }

  private activate(branch: Branch, profiles: readonly string[] | undefined): void {
    branch.active = unlessRefused(this.problems, () => isActive(branch.document, profiles, this.env));
  }

  private takeRising(branch: Branch): Branch[] {
    const rising = branch.late.filter(({ rises }) => rises);
    branch.late = branch.late.filter(({ rises }) => !rises);
    for (const each of rising) each.rises = false;
    return rising;
  }

  private profileFiles(group: readonly Wanted[], profiles: readonly string[]): Wanted[] {
    this.assertRoomFor(group.length * profiles.length, 'profiles');
    return profiles.flatMap((profile) =>
      group.map((file) => ({ ...file, ...withProfile(file, profile), required: false, forProfile: true })),
    );
  }

  private importsOf({ file, document }: Branch, depth: number): Wanted[][] {
    const written = propertiesAt(document, IMPORT);
    if (written.length === 0) return [];
    if (depth > LIMITS.nesting) {
      throw new SourceError(`imports nest more than ${LIMITS.nesting} deep, which is the limit`, written[0]!.source);
    }
    const hasPlaceholders = written.some(({ value }) => String(value).includes('${'));
    const placeholders = new Placeholders(hasPlaceholders ? this.activeDocuments : [], this.env, this.extra);
    const base = file?.base;
    const importer = { path: file?.path, bases: [...(base ? [base] : []), ...this.bases.map(({ path }) => path)] };
    return listAt(document, IMPORT, placeholders, this.problems)!.map(({ text, key, source }) => {
      // Semicolons join locations into a group. In the address of a server they are just text.
      const locations = text.includes('://') && !text.includes('file://') ? [text] : text.split(';').filter(Boolean);
      return locations.flatMap((location) => {
        const { files, alternatives, trouble } = resolveImport(location.trim(), importer);
        this.assertRoomFor(alternatives.length, source);
        for (const path of alternatives) this.paths.add(path);
        if (trouble) this.tell({ source, key, message: trouble.message }, trouble.missing);
        return files.map((each) => ({ ...each, base, imported: true }));
      });
    });
  }

  private open(file: Wanted): Branch[] {
    if (this.opened.has(file.path)) return [];
    this.opened.add(file.path);
    this.paths.add(file.path);
    const documents = unlessRefused(this.problems, () => this.documentsOf(file)) ?? [];
    return documents.map((document) => ({ file, document, early: [], late: [], rises: file.forProfile }));
  }

  private documentsOf({ path, hint, required, imported }: Wanted): Document[] {
    const name = shortName(path);
    let content: FileText | undefined;
    try {
      content = readText(path, name);
      if (!content && required) throw new SourceError(`there is no such file; looked for ${path}`, name);
      if (content && !hint && isEnvFile(path)) {
        const message = '`file` takes YAML, .properties or JSON; load a .env file with ConfigModule or --env-file';
        throw new SourceError(message, name);
      }
      return content ? parseFile(content, hint ?? extname(path), name, this.problems) : [];
    } catch (error) {
      // An import may be there for the sake of another program, so only one that has settings can stop this one.
      if (!imported || !(error instanceof SourceError) || /resilience/i.test(content?.text ?? '')) throw error;
      this.tell({ source: error.source, message: `is imported but not in force: ${error.message}` }, true);
      return [];
    }
  }

  private tell(problem: ConfigProblem, lost: boolean): void {
    this.problems.notices.push(problem);
    if (lost) this.lost.push(problem);
  }

  private assertRoomFor(count: number, source: string): void {
    if (this.paths.size + count <= LIMITS.paths) return;
    throw new SourceError(`profiles and imports lead to more than ${LIMITS.paths} paths, which is the limit`, source);
  }
}
