import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';

export const USAGE = `Usage: npm run import -- [--folder <path>] [--films <count>] [--restart]
  --folder   where the list and the database are kept (default: seawall-film-import in the temp folder)
  --films    how many lines to generate, if the folder has no list yet (default: 5000)
  --restart  delete the folder's list and database first`;

/** With three bad lines in a thousand, a list of this length stays within the job's skip limit. */
const MOST_FILMS = 300_000;

export interface ImportSettings {
  folder: string;
  films: number;
  restart: boolean;
}

export function parseCommandLine(args: string[]): ImportSettings {
  const { values } = parseArgs({
    args,
    options: {
      folder: { type: 'string', default: join(tmpdir(), 'seawall-film-import') },
      films: { type: 'string', default: '5000' },
      restart: { type: 'boolean', default: false },
    },
  });
  const films = Number(values.films);
  if (!Number.isInteger(films) || films < 1 || films > MOST_FILMS) {
    throw new RangeError(`--films takes a whole number from 1 to ${MOST_FILMS}, but got '${values.films}'`);
  }
  return { folder: resolve(values.folder), films, restart: values.restart };
}
