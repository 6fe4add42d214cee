import { resolve } from 'node:path';
import { describeValue, type ConfigProblem, type Problems } from '../../core/index.js';
import type { ConfigSources, ExtraSources, Variables } from '../configuration.js';
import { FileTree, type BaseFile } from './file-tree.js';
import { applicationFiles, shortName } from './paths.js';
import { Placeholders } from './placeholders.js';
import { checkProfileSpelling } from './profile-spelling.js';
import { Profiles } from './profiles.js';
import type { Document } from './property.js';
import { propertiesAt, springVariables } from './spring-keys.js';

/** Lowest precedence first, as in Spring Boot. */
const DEFAULT_FILES = ['.', 'config'].flatMap(applicationFiles);

/** Spring's other ways to say where the files are. */
const LOCATION_KEYS = ['location', 'additional-location', 'additional.location', 'name'];

export interface Files {
  /** Every path that was looked at. */
  readonly paths: string[];
  readonly read: string[];
  readonly profiles: string[];
  /** The active documents, lowest precedence first. */
  readonly documents: Document[];
  /** The documents that each named file led to, active or not. */
  readonly named: ReadonlyMap<string, readonly Document[]>;
  readonly usesDefaults: boolean;
  readonly lostImports: readonly ConfigProblem[];
}

function baseFiles(selections: readonly ConfigSources['file'][], problems: Problems): BaseFile[] {
  const files = new Map<string, boolean>();
  for (const selection of selections) {
    for (const file of [selection ?? DEFAULT_FILES].flat() as unknown[]) {
      if (typeof file === 'string' && file !== '')
        files.set(resolve(file), selection !== undefined && selection !== null);
      else problems.errors.push({ key: 'file', message: `expected a path, but got ${describeValue(file)}` });
    }
  }
  return [...files].map(([path, required]) => ({ path, required }));
}

function checkLocationVariables(env: Variables, problems: Problems): void {
  const variables = springVariables(env);
  for (const { source } of LOCATION_KEYS.flatMap((key) => propertiesAt(variables, `spring.config.${key}`))) {
    problems.notices.push({
      source,
      message: 'is not read; name the files in SPRING_CONFIG_IMPORT or the file option',
    });
  }
}

/** Reads the base files, their imports and their profiles' files. A selection of `undefined` means the default files. */
export function readFiles(
  selections: readonly ConfigSources['file'][],
  chosenProfiles: ConfigSources['profiles'],
  env: Variables,
  extra: ExtraSources | undefined,
  problems: Problems,
): Files {
  const bases = baseFiles(selections, problems);
  const usesDefaults = bases.some(({ required }) => !required);
  if (usesDefaults) checkLocationVariables(env, problems);
  const tree = new FileTree(bases, env, extra, problems);
  tree.read();
  const early = tree.activeDocuments;
  const choice = new Profiles(early, env, new Placeholders(early, env, extra), problems);
  const profiles = choice.inForce(chosenProfiles);
  tree.read(profiles);

  const { documents: all, activeDocuments: documents } = tree;
  const choosers = new Set(early);
  for (const document of documents) if (!choosers.has(document)) choice.checkLate(document, profiles);
  checkProfileSpelling(
    profiles,
    bases.map(({ path }) => path),
    all.map(({ document }) => document),
    problems,
  );
  const named = bases
    .filter(({ path, required }) => required && all.some(({ file }) => file.path === path))
    .map(({ path }) => [shortName(path), all.filter(({ file }) => file.base === path).map((each) => each.document)]);
  return {
    paths: [...tree.paths],
    read: [...new Set(all.map(({ file }) => shortName(file.path)))],
    profiles,
    documents,
    named: new Map(named as [string, Document[]][]),
    usesDefaults,
    lostImports: tree.lost,
  };
}
