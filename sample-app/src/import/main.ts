import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import type { StepProgress } from 'nestjs-seawall/batch';
import { parseCommandLine, USAGE, type ImportSettings } from './command-line.js';
import { FilmDatabase } from './film-database.js';
import { FilmImportService } from './film-import.service.js';
import { countLines, generateFilmList } from './film-list.js';
import { ImportModule } from './import.module.js';
import { ProgressBar } from './progress-bar.js';
import { skipsIn, summaryOf } from './summary.js';

async function prepareFolder({ folder, films, restart }: ImportSettings) {
  const [listPath, databasePath] = [join(folder, 'films.jsonl'), join(folder, 'films.db')];
  mkdirSync(folder, { recursive: true });
  if (restart) {
    for (const path of [databasePath, `${databasePath}-wal`, `${databasePath}-shm`, listPath]) {
      rmSync(path, { force: true });
    }
  }
  if (!existsSync(listPath)) await generateFilmList(listPath, films);
  return { listPath, databasePath };
}

async function importFilms(settings: ImportSettings, signal: AbortSignal): Promise<void> {
  const { listPath, databasePath } = await prepareFolder(settings);
  const total = await countLines(listPath);
  const database = new FilmDatabase(databasePath);
  const app = await NestFactory.createApplicationContext(ImportModule.into(database), { logger: ['warn', 'error'] });
  try {
    await database.checkpoint.createTable();
    const earlier = await database.checkpoint.load();
    console.log(`Importing ${listPath} into ${databasePath}. Ctrl-C stops it.`);
    if (earlier?.position === total) console.log('An earlier run has finished. Add --restart to start over.');
    else if (earlier) console.log(`Resuming after line ${earlier.position}.`);

    const bar = new ProgressBar(total, process.stdout);
    const onProgress = ({ position, counts }: StepProgress) => bar.show(position, skipsIn(counts));
    if (earlier) onProgress(earlier);
    const job = app.get(FilmImportService).run(listPath, { onProgress }, signal);
    console.log(summaryOf(await job.finally(() => bar.end()), database));
  } catch (error) {
    if (error !== signal.reason) throw error;
    const reached = await database.checkpoint.load();
    console.log(`Stopped after line ${reached?.position ?? 0}. Run it again, without --restart, to resume.`);
    process.exitCode = 130;
  } finally {
    await app.close();
    database.close();
  }
}

function main(): void {
  let settings: ImportSettings;
  try {
    settings = parseCommandLine(process.argv.slice(2));
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exitCode = 2;
    return;
  }
  const stop = new AbortController();
  // Not `once`: npm passes Ctrl-C on, so it arrives twice.
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => stop.abort());
  importFilms(settings, stop.signal).catch((error: unknown) => {
    console.error('The import failed. What it has committed is kept, and the next run resumes there.\n', error);
    process.exitCode = 1;
  });
}

main();
