import { printable, type Problems } from '../core/index.js';
import { findModule, findName, findSection, JVM_ONLY } from './binding/vocabulary.js';
import type { Configuration } from './configuration.js';
import { nearbyFiles } from './sources/nearby.js';
import { shortName } from './sources/paths.js';
import { isRoot, pathText, ROOTS, type Document, type Property } from './sources/property.js';

const MOST_LISTED = 5;

const listed = (names: readonly string[]): string => printable(names.join(', '), 2000);

/** Whether a key sets an option of a config or an instance, and one that has an effect here. */
function setsOption({ path: [, pattern, section, , ...rest] }: Property): boolean {
  const options = findModule(pattern?.text ?? '')?.entryKeys;
  if (!options || !findSection(section?.text)) return false;
  return rest.some(({ text }) => (options[findName(options, text) ?? ''] ?? JVM_ONLY) !== JVM_ONLY);
}

/** Tells of the settings that a `.properties` file has twice. `strict` refuses two values for one option. */
export function checkRepeatedKeys(documents: readonly Document[], problems: Problems): void {
  for (const property of documents.flat()) {
    const { path, value, source, replaces } = property;
    if (!replaces || !isRoot(path[0]!.text)) continue;
    const message = `duplicate key, also at ${replaces.source}; this last value is used, so remove the other`;
    const kind = value !== replaces.value && setsOption(property) ? 'warnings' : 'notices';
    problems[kind].push({ source, key: pathText(path), message });
  }
}

function adviceFor(properties: readonly Property[]): string {
  if (properties.some(({ path, value }) => pathText(path) === 'kind' && /^(ConfigMap|Secret)$/.test(String(value))))
    return 'it is a Kubernetes manifest, so mount it as a volume and name the file that appears there';
  if (
    properties.some(
      ({ path }) => path[0]!.text === 'services' && /^(image|build|environment)$/.test(path[2]?.text ?? ''),
    )
  )
    return 'it is a Compose file, whose variables only apply inside the container; name the configuration file itself';
  return `they go under a top-level ${ROOTS.join(' or ')} key`;
}

/** Tells of each named file that has no settings, leads to none, and has filled no placeholder. */
export function checkNamedFiles({ search }: Configuration, problems: Problems): void {
  for (const [source, documents] of search.named) {
    const properties = documents.flat();
    if (properties.some((property) => isRoot(property.path[0]!.text) || search.used.has(property.source))) continue;
    problems.notices.push({ source, message: `has no resilience settings; ${adviceFor(properties)}` });
  }
}

/** The files and profiles in force, as one line for the log. */
export function describeSources({ filesRead, profiles }: Configuration): string {
  return `Configuration files: ${listed(filesRead) || 'none'}; profiles: ${listed(profiles) || 'none'}`;
}

/** Files that look like configuration and were not read. */
export function overlookedFiles({ filesRead }: Configuration): string[] {
  return nearbyFiles()
    .map(shortName)
    .filter((name) => !filesRead.includes(name));
}

/** Where settings were looked for, and what to do about finding none. */
export function describeSearch({ search, filesRead, profiles }: Configuration, overlooked: readonly string[]): string {
  const folder = printable(process.cwd(), 500);
  return [
    search.usesDefaults && `Looked for application.yml, .yaml and .properties in ${folder} and its config folder.`,
    filesRead.length > 0 && `Read ${listed(filesRead)}, and found none for the profiles ${listed(profiles)}.`,
    overlooked.length > 0
      ? `Nearby, but not read: ${listed(overlooked.slice(0, MOST_LISTED))}. Name the right one in the file option, or move it to the working directory.`
      : 'Deploy the file with the application, or name it in the file option.',
  ]
    .filter(Boolean)
    .join(' ');
}
