import { basename, dirname, extname } from 'node:path';
import { quote, type Problems } from '../../core/index.js';
import { profilesNamedBy } from './conditions.js';
import { pathsIn, shortName } from './paths.js';
import { looseName, type Document } from './property.js';

/** Node's names for what Spring projects call `prod` and `dev`. */
const SHORT_FORMS = new Map([
  ['production', 'prod'],
  ['development', 'dev'],
]);

function gist(profile: string): string {
  const name = looseName(profile.normalize('NFKC'));
  return SHORT_FORMS.get(name) ?? name;
}

/** The profiles that have a file beside `base`, each with that file. */
function profilesBeside(base: string): [profile: string, source: string][] {
  const extension = extname(base);
  const start = `${basename(base, extension)}-`;
  return pathsIn(dirname(base))
    .filter((path) => basename(path).startsWith(start) && extname(path) === extension)
    .map((path) => [basename(path, extension).slice(start.length), shortName(path)]);
}

/** Tells of a profile in force that nothing is written for, while there is something for another spelling of it. */
export function checkProfileSpelling(
  profiles: readonly string[],
  bases: readonly string[],
  documents: readonly Document[],
  problems: Problems,
): void {
  const written = new Map([...documents.flatMap(profilesNamedBy), ...bases.flatMap(profilesBeside)]);
  const idle = new Map(profiles.filter((name) => !written.has(name)).map((name) => [gist(name), name]));
  for (const [name, source] of written) {
    const similar = idle.get(gist(name));
    if (similar === undefined || profiles.includes(name)) continue;
    const message = `is written for the profile ${quote(name)}, but the one in force is ${quote(similar)}; use one spelling for both`;
    problems.notices.push({ source, message });
  }
}
