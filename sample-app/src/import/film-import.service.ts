import { Injectable } from '@nestjs/common';
import { CircuitBreaker, Retryable, RetryRegistry } from 'nestjs-seawall';
import { runChunkStep, type StepCounts, type StepListener, type TransactionWork } from 'nestjs-seawall/batch';
import { FilmDatabase, type RatedFilm } from './film-database.js';
import { readFilmList, type FilmRow } from './film-list.js';
import { FlakyNetwork } from './flaky-network.js';

class InvalidFilmError extends Error {}

const DUPLICATE_ID = 'SQLITE_CONSTRAINT_PRIMARYKEY';

@Injectable()
export class FilmImportService {
  constructor(
    private readonly database: FilmDatabase,
    private readonly network: FlakyNetwork,
    private readonly retries: RetryRegistry,
  ) {}

  /** Imports what is left of the list. */
  run(listPath: string, listener: StepListener, signal: AbortSignal): Promise<StepCounts> {
    const { database } = this;
    return runChunkStep({
      name: 'films',
      reader: readFilmList(listPath),
      processor: (row) => this.rate(row),
      // A rating is not undone by a rollback, so it need not be fetched again.
      processorTransactional: false,
      writer: (films) => this.store(films),
      chunkSize: 100,
      transaction: (work: TransactionWork<void>) => database.transaction(work),
      checkpoint: database.checkpoint,
      retry: this.retries.retry('chunks'),
      skipFor: [SyntaxError, InvalidFilmError, DUPLICATE_ID],
      noRollbackFor: [InvalidFilmError],
      skipLimit: 1000,
      skipWriter: (skips) => database.noteSkips(skips),
      listeners: listener,
      signal,
    });
  }

  /** Retries by itself, which saves the chunk a rollback. */
  @Retryable({ name: 'ratings' })
  async rate({ id, title, year, kind }: FilmRow): Promise<RatedFilm | null> {
    if (kind === 'trailer') return null;
    if (typeof year !== 'number') throw new InvalidFilmError(`"${title}" has no year`);
    await this.network.reach('the ratings service', 300);
    return { id, title, year, rating: 1 + ((id * 7) % 90) / 10 };
  }

  /** Leaves retrying to the step, which first rolls back the rows that went in. */
  @CircuitBreaker({ name: 'database', ignoreExceptions: [DUPLICATE_ID] })
  async store(films: RatedFilm[]): Promise<void> {
    for (const film of films) this.database.insert(film);
    await this.network.reach('the database', 40);
  }
}
