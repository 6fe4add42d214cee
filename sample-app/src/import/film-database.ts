import Database from 'libsql';
import { SqlCheckpointStore, type Skip, type TransactionWork } from 'nestjs-seawall/batch';

export interface RatedFilm {
  id: number;
  title: string;
  year: number;
  rating: number;
}

export interface SkippedLine {
  line: number;
  phase: Skip['phase'];
  reason: string;
}

/** The SQLite file. It has one connection, so all that runs during `transaction` is a part of it. */
export class FilmDatabase {
  readonly checkpoint: SqlCheckpointStore<void>;
  private readonly db: Database.Database;
  private readonly insertFilm: Database.Statement<RatedFilm>;

  constructor(path: string) {
    this.db = new Database(path);
    this.db.exec(`
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = NORMAL;
      CREATE TABLE IF NOT EXISTS films (id INTEGER PRIMARY KEY, title TEXT NOT NULL, year INTEGER, rating REAL);
      CREATE TABLE IF NOT EXISTS skipped (line INTEGER PRIMARY KEY, phase TEXT, reason TEXT);
    `);
    this.insertFilm = this.db.prepare<RatedFilm>('INSERT INTO films VALUES (:id, :title, :year, :rating)');
    this.checkpoint = new SqlCheckpointStore({ db: this.db, job: 'films', table: 'checkpoints' });
  }

  async transaction(work: TransactionWork<void>): Promise<void> {
    this.db.exec('BEGIN IMMEDIATE');
    try {
      await work();
      this.db.exec('COMMIT');
    } finally {
      if (this.db.inTransaction) this.db.exec('ROLLBACK');
    }
  }

  insert(film: RatedFilm): void {
    this.insertFilm.run(film);
  }

  noteSkips(skips: readonly Skip[]): void {
    const insert = this.db.prepare('INSERT INTO skipped VALUES (?, ?, ?)');
    for (const { position, phase, error } of skips) {
      insert.run(position + 1, phase, error instanceof Error ? error.message : String(error));
    }
  }

  skippedLines(most: number): SkippedLine[] {
    return this.db.prepare('SELECT * FROM skipped ORDER BY line LIMIT ?').all(most) as SkippedLine[];
  }

  close(): void {
    this.db.close();
  }
}
