import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, describeValue, matchesAny, printable, propertyOf } from '../../core/index.js';
import type { Checkpoint, CheckpointStore } from '../checkpoint.js';
import { CheckpointError } from '../errors.js';
import {
  commitsAtOnce,
  execute,
  firstRow,
  isPlainPool,
  isPostgres,
  isSqlClient,
  quoteIdentifier,
  type SqlClient,
} from './client.js';
import { resolveSqlStore, type SqlCheckpointStoreOptions, type SqlStoreConfig } from './options.js';

const LOCK_POLL_MS = 50;
const NO_TABLE = ['42P01', (error: unknown) => describeError(error).includes('no such table')];

/**
 * Keeps one step's checkpoint in a table of PostgreSQL or SQLite. Each transaction locks the checkpoint's row, so
 * two runs at once never write an item twice.
 *
 * @typeParam Tx What a transaction gives. Left out, it fits any step and leaves the step's own `tx` type as it is.
 */
export class SqlCheckpointStore<Tx = never> implements CheckpointStore<Tx> {
  private readonly config: SqlStoreConfig<Tx>;
  private readonly table: string;
  private postgres: boolean | undefined = undefined;

  constructor(options: SqlCheckpointStoreOptions<Tx>) {
    const { schema, table } = (this.config = resolveSqlStore(options));
    this.table = (schema === undefined ? [table] : [schema, table]).map(quoteIdentifier).join('.');
  }

  /** Creates the table unless it is there, and then needs no right to. Several processes may do so at once. */
  async createTable(): Promise<void> {
    const { db } = this.config;
    // PostgreSQL checks the right before it looks for the table, and fails the slower of two who create it.
    await execute(db, `CREATE TABLE IF NOT EXISTS ${this.table} (job text PRIMARY KEY, state text)`).catch(
      (error: unknown) => this.select(db).catch(() => Promise.reject(error)),
    );
  }

  /** The last committed checkpoint. Without `tx` it only reads, and waits for no run. */
  async load(tx?: Tx): Promise<Checkpoint | undefined> {
    return this.checkpointIn(await (tx === undefined ? this.select(this.config.db) : this.lock(this.clientIn(tx))));
  }

  async loadForUpdate(tx: Tx, signal?: AbortSignal): Promise<Checkpoint | undefined> {
    const client = this.clientIn(tx);
    if (isPlainPool(client) || (await commitsAtOnce(client, await this.isOnPostgres(client)))) {
      throw this.problem(
        "its client is in no transaction, so it would commit apart from its chunk. Pass the transaction's own client " +
          'to work(), or have clientOf(tx) give it: a pool will not do. With no transaction, leave that option out.',
      );
    }
    return this.checkpointIn(await this.lock(client, signal));
  }

  /** @internal */
  async untilUnlocked(signal: AbortSignal | undefined): Promise<void> {
    await this.lock(this.config.db, signal);
  }

  async save(checkpoint: Checkpoint, tx: Tx): Promise<void> {
    await this.upsert(this.clientOf(tx, this.config.db), { job: this.config.job, state: JSON.stringify(checkpoint) });
  }

  /** Deletes the checkpoint, so that the next run starts over. What earlier runs have written stays. */
  async clear(): Promise<void> {
    const sql = ([job]: string[]): string => `DELETE FROM ${this.table} WHERE job = ${job} RETURNING job`;
    await firstRow(this.config.db, sql, [this.config.job]).catch(this.explain);
  }

  private async isOnPostgres(client: SqlClient): Promise<boolean> {
    return (this.postgres ??= await isPostgres(client));
  }

  /**
   * Locks the job's row, and gives it. A statement that waits cannot be called off, and its rollback would wait behind
   * it. So with a `signal` this asks again and again.
   */
  private async lock(client: SqlClient, signal?: AbortSignal): Promise<unknown> {
    while (await this.isOnPostgres(client)) {
      const row = await this.select(client, signal ? ' FOR UPDATE SKIP LOCKED' : ' FOR UPDATE');
      if (row) return row;
      if (!signal || !(await this.select(client))) break;
      await sleep(LOCK_POLL_MS);
      signal.throwIfAborted();
    }
    // Only a write locks a row that is not there yet, or any in SQLite.
    return this.upsert(client, { job: this.config.job });
  }

  private select(client: SqlClient, locking = ''): Promise<unknown> {
    const sql = ([job]: string[]): string => `SELECT state FROM ${this.table} WHERE job = ${job}${locking}`;
    return firstRow(client, sql, [this.config.job]).catch(this.explain);
  }

  private checkpointIn(row: unknown): Checkpoint | undefined {
    const state = propertyOf(row, 'state');
    try {
      // Clients parse a jsonb column themselves.
      return ((typeof state === 'string' ? JSON.parse(state) : state) as Checkpoint | null) ?? undefined;
    } catch {
      throw this.problem(`its state in ${printable(this.table)} is not JSON. Restore it, or clear() it to start over.`);
    }
  }

  /** Writes `columns` to the job's row, which locks that, and gives the row. */
  private async upsert(client: SqlClient, columns: { job: string; state?: string }): Promise<unknown> {
    const names = Object.keys(columns);
    const sql = (marks: string[]): string =>
      `INSERT INTO ${this.table} (${names.join(', ')}) VALUES (${marks.join(', ')}) ON CONFLICT (job) ` +
      `DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join(', ')} RETURNING state`;
    const row = await firstRow(client, sql, Object.values(columns)).catch(this.explain);
    if (propertyOf(row, 'state') !== undefined) return row;
    throw this.problem(
      `writing to ${printable(this.table)} gave no row back. Check that no trigger drops it, and that the client's ` +
        'query() resolves to the rows or to { rows }.',
    );
  }

  /** Only on SQLite is a transaction sure to be on `db`. */
  private clientIn(tx: Tx): SqlClient {
    return this.clientOf(tx, 'query' in this.config.db ? undefined : this.config.db);
  }

  private clientOf(tx: Tx, withoutTx: SqlClient | undefined): SqlClient {
    const { clientOf } = this.config;
    const client = clientOf ? clientOf(tx) : (tx ?? withoutTx);
    if (isSqlClient(client)) return client;
    throw this.problem(
      `its transaction gave ${describeValue(client)}, which cannot run SQL. Pass the transaction's client to ` +
        'work(), or have clientOf(tx) give it.',
    );
  }

  private readonly explain = (error: unknown): never => {
    if (!matchesAny(error, NO_TABLE)) throw error;
    throw this.problem(`there is no table ${printable(this.table)}. Call createTable() first, or correct the name.`);
  };

  private problem(text: string): CheckpointError {
    return new CheckpointError(this.config.job, text);
  }
}
