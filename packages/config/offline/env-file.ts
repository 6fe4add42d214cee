import { parseEnv } from 'node:util';
import type { Problems } from '../../core/index.js';
import { SourceError } from '../sources/property.js';
import { readText } from '../sources/read-text.js';

/** The variables of a `.env` file. */
export function readEnvFile(path: string, problems: Problems): Record<string, string | undefined> {
  const file = readText(path, path);
  if (!file) throw new SourceError('there is no such file', path);
  if (file.encoding.startsWith('utf-16')) {
    const message = 'is UTF-16, which ConfigModule and --env-file do not read; save it as UTF-8';
    problems.warnings.push({ source: path, message });
  }
  // Node 20 takes a line of spaces, or one with no `=`, for the start of the next line's name.
  const lines = file.text.split('\n').map((line) => line.trim());
  const variables = Object.entries(parseEnv(lines.join('\n')));
  return Object.fromEntries(
    variables.map(([name, value]) => [
      name
        .split('\n')
        .at(-1)!
        .replace(/^export /, ''),
      value,
    ]),
  );
}
