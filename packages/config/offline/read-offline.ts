import type { PatternKey, Problems, RegistryChange } from '../../core/index.js';
import type { Names } from '../binding/names.js';
import { checkPatterns } from '../check-patterns.js';
import type { ConfigSources, Configuration, Variables } from '../configuration.js';
import { readConfiguration } from '../read-configuration.js';
import { checkNamedFiles, describeSearch, overlookedFiles } from '../source-checks.js';
import { isEnvFile } from '../sources/paths.js';
import { unlessRefused } from '../sources/property.js';
import { readEnvFile } from './env-file.js';

/** What a command line says about where the settings are. */
export interface OfflineSources {
  /** Configuration files and `.env` files. With none of the first kind, the default files are read. */
  readonly files: readonly string[];
  readonly profiles: readonly string[] | undefined;
  readonly env: Variables;
}

export interface OfflineReading {
  readonly configuration: Configuration;
  readonly checked: Record<PatternKey, Omit<RegistryChange, 'apply'>>;
  /** Those that were read, `.env` files included. */
  readonly files: readonly string[];
}

/** Reads and checks the configuration the way that start-up does. `names` stands in for the application's code. */
export function readOffline(
  { files, profiles, env }: OfflineSources,
  names: Names,
  problems: Problems,
  registered: Pick<ConfigSources, 'errors' | 'predicates'> = {},
): OfflineReading {
  const envFiles = files.filter(isEnvFile);
  const named = files.filter((file) => !isEnvFile(file));
  const variables = envFiles.map((file) => unlessRefused(problems, () => readEnvFile(file, problems)));
  const sources = {
    ...registered,
    file: named.length > 0 ? named : undefined,
    profiles,
    // As in ConfigModule: the real environment wins, then the first file.
    env: Object.assign({}, ...variables.reverse(), env) as Variables,
  };
  const configuration = readConfiguration(sources, problems, undefined, names);
  const checked = checkPatterns(configuration, problems);
  checkNamedFiles(configuration, problems);
  if (!configuration.search.found && problems.errors.length === 0) {
    const search = describeSearch(configuration, overlookedFiles(configuration));
    problems.errors.push({ message: `no settings were found, so there is nothing to check. ${search}` });
  }
  return { configuration, checked, files: [...configuration.filesRead, ...envFiles] };
}
