import { describeError, describeValue, matchesAny, printable, propertyOf } from '../../core/index.js';
import type { Checkpoint, CheckpointStore } from '../checkpoint.js';
import { CheckpointError } from '../errors.js';
import { execute, firstRow, isSqlClient, quoteIdentifier, type SqlClient } from './client.js';
import { resolveSqlStore, type SqlCheckpointStoreOptions, type SqlStoreConfig } from './options.js';

/** How PostgreSQL fails the slower of two connections that create one table at once. */
const CREATED_MEANWHILE = ['23505', '42P07', '42710'];
const NO_TABLE = ['42P01', (error: unknown) => describeError(error).includes('no such table')];

/**
 * Keeps one step's checkpoint in a table of PostgreSQL or SQLite. Each transaction locks the checkpoint's row first, so
 * two runs at once never write an item twice.
 *
 * @typeParam Tx What a transaction gives. Left out, it fits any step and leaves the step's own `tx` type as it is.
 */
export class SqlCheckpointStore<Tx = never> implements CheckpointStore<Tx> {
  private readonly config: SqlStoreConfig<Tx>;
  private readonly table: string;

  constructor(options: SqlCheckpointStoreOptions<Tx>) {
    const { schema, table } = (this.config = resolveSqlStore(options));
    this.table = (schema === undefined ? [table] : [schema, table]).map(quoteIdentifier).join('.');
  }

  /** Creates the table unless it is there. Several processes may do so at once. */
  async createTable(): Promise<void> {
    const create = (): Promise<void> =>
      execute(this.config.db, `CREATE TABLE IF NOT EXISTS ${this.table} (job text PRIMARY KEY, state text)`);
    await create().catch((error: unknown) => (matchesAny(error, CREATED_MEANWHILE) ? create() : Promise.reject(error)));
  }

  /** The last committed checkpoint. It waits for a chunk that is under way, since that may be about to commit. */
  load(tx?: Tx): Promise<Checkpoint | undefined> {
    return tx === undefined ? this.read(this.config.db) : this.loadForUpdate(tx);
  }

  async loadForUpdate(tx: Tx): Promise<Checkpoint | undefined> {
    // On a pool the checkpoint would commit apart from its chunk, and nothing would show that until items were lost.
    return this.read(this.clientOf(tx, 'query' in this.config.db ? undefined : this.config.db));
  }

  async save(checkpoint: Checkpoint, tx: Tx): Promise<void> {
    await this.upsert(this.clientOf(tx, this.config.db), { job: this.config.job, state: JSON.stringify(checkpoint) });
  }

  /** Deletes the checkpoint, so that the next run starts over. What earlier runs have written stays. */
  async clear(): Promise<void> {
    const sql = ([job]: string[]): string => `DELETE FROM ${this.table} WHERE job = ${job} RETURNING job`;
    await firstRow(this.config.db, sql, [this.config.job]).catch(this.explain);
  }

  /** `SELECT … FOR UPDATE` would lock nothing before the first checkpoint, and SQLite does not have it. */
  private async read(client: SqlClient): Promise<Checkpoint | undefined> {
    const { job } = this.config;
    const state = await this.upsert(client, { job });
    try {
      // Clients parse a jsonb column themselves.
      return ((typeof state === 'string' ? JSON.parse(state) : state) as Checkpoint | null) ?? undefined;
    } catch {
      throw this.problem(`its state in ${printable(this.table)} is not JSON. Restore it, or clear() it to start over.`);
    }
  }

  /** Writes `columns` to the job's row, which locks that, and gives the row's state. */
  private async upsert(client: SqlClient, columns: { job: string; state?: string }): Promise<unknown> {
    const names = Object.keys(columns);
    const sql = (marks: string[]): string =>
      `INSERT INTO ${this.table} (${names.join(', ')}) VALUES (${marks.join(', ')}) ON CONFLICT (job) ` +
      `DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join(', ')} RETURNING state`;
    const state = propertyOf(await firstRow(client, sql, Object.values(columns)).catch(this.explain), 'state');
    if (state !== undefined) return state;
    throw this.problem(
      `writing to ${printable(this.table)} gave no row back. Check that no trigger drops it, and that the client's ` +
        'query() resolves to the rows or to { rows }.',
    );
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
