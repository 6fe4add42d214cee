import { basename, dirname, join, resolve, sep } from 'node:path';
import { pathsIn } from './paths.js';

const FILE_NAME = /^(application|resilience(4j)?)(-.+)?\.(ya?ml|properties|json)$/i;

/** Where a project keeps such files, and where a build copies them. */
const FOLDERS = ['.', 'config', 'src', 'src/config', 'src/main/resources', 'src/resources', 'resources', 'dist'];

const WORKSPACES = ['apps', 'packages', 'services', 'dist/apps'];

const MOST_PROJECTS = 100;

/** The projects of a monorepo, first those whose name is in the path of the entry script. */
function projects(entry: string): string[] {
  const steps = entry.split(sep);
  const isRunning = (project: string): number => Number(steps.includes(basename(project)));
  const all = WORKSPACES.flatMap((folder) => pathsIn(resolve(folder)));
  return all.sort((a, b) => isRunning(b) - isRunning(a)).slice(0, MOST_PROJECTS);
}

/** Files that look like configuration, in the places where a deployment tends to leave them. The likeliest is first. */
export function nearbyFiles(entry = process.argv[1] ?? ''): string[] {
  const besideEntry = entry === '' ? [] : [dirname(entry), dirname(dirname(entry))];
  const roots = [resolve(), ...besideEntry, ...projects(entry)];
  const above = ['..', '../..'].flatMap((folder) => [resolve(folder), resolve(folder, 'config')]);
  const folders = new Set([...roots.flatMap((root) => FOLDERS.map((folder) => join(root, folder))), ...above]);
  return [...folders].flatMap((folder) =>
    pathsIn(folder)
      .filter((path) => FILE_NAME.test(basename(path)))
      // A base file before its profiles' files.
      .sort((a, b) => a.length - b.length),
  );
}
