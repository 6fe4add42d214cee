import { basename, extname, isAbsolute, relative, resolve } from 'node:path';
import { describeValue, type Problems } from '../../core/index.js';
import type { ConfigSources, Variables } from '../configuration.js';
import { isActive } from './profiles.js';
import { parseProperties } from './properties.js';
import { isRoot, pathText, SourceError, unlessRefused, type Document } from './property.js';
import { readText } from './read-text.js';
import { parseYaml } from './yaml.js';

/** Lowest precedence first, as in Spring Boot. */
const DEFAULT_FILES = ['.', 'config'].flatMap((folder) =>
  ['yaml', 'yml', 'properties'].map((extension) => `${folder}/application.${extension}`),
);

export interface Files {
  /** Every path that was looked at. */
  readonly paths: string[];
  readonly read: string[];
  /** The active documents, lowest precedence first. */
  readonly documents: Document[];
}

export function isEnvFile(path: string): boolean {
  return /\.env$|^\.env\.(?!ya?ml$|json$|properties$)/i.test(basename(path));
}

function shortName(path: string): string {
  const inside = relative('.', path);
  return inside === '' || inside.startsWith('..') || isAbsolute(inside) ? path : inside;
}

function withProfile(path: string, profile: string): string {
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}-${profile}${extension}`;
}

/** Whether each base file must exist, by its absolute path. */
function baseFiles(selections: readonly ConfigSources['file'][], problems: Problems): Map<string, boolean> {
  const files = new Map<string, boolean>();
  for (const selection of selections) {
    for (const file of [selection ?? DEFAULT_FILES].flat() as unknown[]) {
      if (typeof file === 'string' && file !== '')
        files.set(resolve(file), selection !== undefined && selection !== null);
      else problems.errors.push({ key: 'file', message: `expected a path, but got ${describeValue(file)}` });
    }
  }
  return files;
}

function warnOfGuessedLetters(documents: readonly Document[], problems: Problems): void {
  const doubtful = documents
    .flat()
    .find(({ path, value }) => isRoot(path[0]!.text) && /\P{ASCII}/u.test(pathText(path) + String(value)));
  const message = 'the file is not valid Unicode, so letters beyond ASCII may be misread; save it as UTF-8';
  if (doubtful) problems.warnings.push({ source: doubtful.source, key: pathText(doubtful.path), message });
}

function readFile(path: string, required: boolean, problems: Problems): Document[] | undefined {
  const name = shortName(path);
  const file = readText(path, name);
  if (!file) {
    if (required) throw new SourceError(`there is no such file; looked for ${path}`, name);
    return undefined;
  }
  if (isEnvFile(path)) {
    throw new SourceError(
      '`file` takes YAML, .properties or JSON; load a .env file with ConfigModule or --env-file',
      name,
    );
  }
  const documents = (extname(path).toLowerCase() === '.properties' ? parseProperties : parseYaml)(file.text, name);
  if (file.encoding === 'legacy') warnOfGuessedLetters(documents, problems);
  return documents;
}

/** Reads the base files, then their siblings for each profile. A selection of `undefined` means the default files. */
export function readFiles(
  selections: readonly ConfigSources['file'][],
  profiles: readonly string[],
  env: Variables,
  problems: Problems,
): Files {
  const bases = baseFiles(selections, problems);
  const siblings = profiles.flatMap((profile) => [...bases.keys()].map((path) => withProfile(path, profile)));
  const paths = [...new Set([...bases.keys(), ...siblings])];
  const read: string[] = [];
  const documents = paths.flatMap((path) => {
    const active = unlessRefused(problems, () =>
      readFile(path, bases.get(path) ?? false, problems)?.filter((document) => isActive(document, profiles, env)),
    );
    if (active) read.push(shortName(path));
    return active ?? [];
  });
  return { paths, read, documents };
}
