import { basename, dirname, join, resolve } from 'node:path';
import { printable, quote } from '../../core/index.js';
import { applicationFiles, exists, pathsIn, shortName, type FileLocation } from './paths.js';

/** Where an import is written. */
export interface Importer {
  /** The file that has it; none for a variable. */
  readonly path: string | undefined;
  /** The named or default files, first the one that led here. Their folders stand for the classpath. */
  readonly bases: readonly string[];
}

/** What one location of `spring.config.import` stands for. */
export interface Import {
  /** Lowest precedence first. They need not exist. */
  readonly files: readonly FileLocation[];
  /** Other paths whose arrival or change would give other files. */
  readonly alternatives: readonly string[];
  /** Why settings may be missing. */
  readonly trouble?: { readonly message: string; readonly missing: boolean };
}

const unreadable = (message: string): Import => ({ files: [], alternatives: [], trouble: { message, missing: false } });

/** Spring finds `config/application.yml` on the classpath too, and then the classpath starts a folder higher. */
function classpath(bases: readonly string[]): string[] {
  const folders = bases.map((base) => dirname(base));
  return [...folders.flatMap((each) => (basename(each) === 'config' ? [each, dirname(each)] : each)), resolve()];
}

function candidatesFor(scheme: string | undefined, path: string, { path: from, bases }: Importer): string[] {
  if (scheme === undefined) return [resolve(from ? dirname(from) : '.', path)];
  if (scheme === 'file') return [resolve(path.replace(/^\/\/(?=\/)/, '').replace(/^\/(?=[a-z]:)/i, ''))];
  return [...new Set(classpath(bases).map((folder) => resolve(join(folder, path))))];
}

/** The paths that one with a `*` for its last folder stands for, and the folder whose listing decides. */
function expand(path: string): { paths: string[]; listed?: string } {
  const [, listed, rest] = /^(.*)[/\\]\*((?:[/\\][^/\\]+)?)$/s.exec(path) ?? [];
  return listed === undefined ? { paths: [path] } : { paths: pathsIn(listed).map((each) => each + rest!), listed };
}

/** Reads a location: `[optional:][file:|classpath:]path`, where the path may end in `/` or in a hint such as `[.yml]`. */
export function resolveImport(location: string, importer: Importer): Import {
  // A scheme has two letters or more, which tells it from a Windows drive.
  const [, optional, scheme, path = '', hint] =
    /^(optional:)?(?:([a-z][\w+*.-]+):)?(.*?)(?:\[(\.\w+)\])?$/is.exec(location) ?? [];
  if (scheme !== undefined && !/^(file|classpath\*?)$/.test(scheme)) {
    // The rest of the location may hold a password.
    return unreadable(
      `${quote(`${scheme}:`)} cannot be read, so any settings there are not in force; only files can be imported, so put them in a file, in variables or in the config option`,
    );
  }
  const isFolder = /[/\\]$/.test(path);
  if (!isFolder && !/\.(ya?ml|properties|json[c5]?)$/i.test(hint ?? path)) {
    return unreadable(
      `${quote(location)} is not read, because its format is unknown; end a folder with /, or give a hint as in name[.yml]`,
    );
  }
  const candidates = candidatesFor(scheme, path, importer).map((each) => {
    const { paths, listed } = expand(each);
    const files = isFolder ? paths.flatMap(applicationFiles) : paths;
    return { written: each, files, listed, isThere: paths.some(exists), hasFiles: files.some(exists) };
  });
  const found = candidates.find(({ hasFiles }) => hasFiles) ?? candidates.find(({ isThere }) => isThere);
  const tried = printable(candidates.map(({ written }) => shortName(written)).join(', '), 1000);
  const message = `${quote(location)} was not found, so its settings are not in force; looked for ${tried}. Deploy it, or put optional: before it`;
  return {
    files: (found ?? candidates[0]!).files.map((file) => ({ path: file, hint })),
    alternatives: candidates.flatMap(({ files, listed }) => (listed === undefined ? files : [listed, ...files])),
    trouble: found || optional ? undefined : { message, missing: true },
  };
}
