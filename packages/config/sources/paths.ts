import { readdirSync, statSync } from 'node:fs';
import { basename, extname, isAbsolute, join, relative } from 'node:path';

/** A file that may hold configuration. */
export interface FileLocation {
  readonly path: string;
  /** Stands for the format of a file whose own extension does not. */
  readonly hint?: string | undefined;
}

/** The files that Spring Boot reads in a folder, lowest precedence first. */
export const applicationFiles = (folder: string): string[] =>
  ['yaml', 'yml', 'properties'].map((extension) => join(folder, `application.${extension}`));

export function isEnvFile(path: string): boolean {
  return /\.env$|^\.env\.(?!ya?ml$|json$|properties$)/i.test(basename(path));
}

/** A path as messages show it: from the working directory, if it is inside that. */
export function shortName(path: string): string {
  const inside = relative('.', path);
  return inside === '' || inside.startsWith('..') || isAbsolute(inside) ? path : inside;
}

export function withProfile({ path, hint }: FileLocation, profile: string): FileLocation {
  const extension = hint ? '' : extname(path);
  return { path: `${path.slice(0, path.length - extension.length)}-${profile}${extension}`, hint };
}

export function exists(path: string): boolean {
  try {
    return Boolean(statSync(path));
  } catch {
    return false;
  }
}

/** The paths in a folder in alphabetical order, without the hidden ones; none if it cannot be listed. */
export function pathsIn(folder: string): string[] {
  try {
    const names = readdirSync(folder).filter((name) => !name.startsWith('.'));
    return names.sort().map((name) => join(folder, name));
  } catch {
    return [];
  }
}
