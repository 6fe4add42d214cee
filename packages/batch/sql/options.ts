import {
  expectationOf,
  mergeLayers,
  parseOptions,
  Problems,
  processLogger,
  resolveConfig,
  type OptionsDescription,
} from '../../core/index.js';
import { isSqlClient, type SqlClient } from './client.js';

export interface SqlCheckpointStoreOptions<Tx = unknown> {
  /** The database that the step writes to. It serves whatever happens outside a transaction. */
  db: SqlClient;
  /** Names the checkpoint. Give each step, and each input of a step, a name of its own. */
  job: string;
  /** The table's exact name. @default 'seawall_checkpoints' */
  table?: string;
  /** The exact name of the table's schema. @default the connection's */
  schema?: string;
  /** Gives the client that runs SQL inside a transaction. @default `tx` itself; on SQLite, `db` if there is no `tx` */
  clientOf?(tx: Tx): SqlClient;
}

export type SqlStoreConfig<Tx> = Readonly<SqlCheckpointStoreOptions<Tx> & { table: string }>;

/** A database refuses or replaces these characters, so that two names could become one. */
const isStorable = (value: unknown): value is string => typeof value === 'string' && /^[^\0\p{Cs}]+$/u.test(value);

const text = (mostBytes: number, description: string) =>
  ({
    type: 'code',
    expected: `text of 1 to ${mostBytes} bytes, without NUL`,
    accepts: (value: unknown) => isStorable(value) && Buffer.byteLength(value) <= mostBytes,
    description,
  }) as const;

/** PostgreSQL cuts a longer identifier short without an error. */
const LONGEST_IDENTIFIER = 63;
/** Well within what PostgreSQL can index. */
const LONGEST_JOB = 2000;

const store: OptionsDescription = {
  title: 'SqlCheckpointStore',
  options: {
    db: {
      type: 'code',
      expected: 'a PostgreSQL client with query(), or a SQLite database with prepare() and exec()',
      accepts: isSqlClient,
      description: 'The database that the step writes to.',
    },
    job: text(LONGEST_JOB, 'Names the checkpoint.'),
    table: { ...text(LONGEST_IDENTIFIER, "The table's name."), default: 'seawall_checkpoints' },
    schema: text(LONGEST_IDENTIFIER, "The name of the table's schema."),
    clientOf: { type: 'function', description: 'Gives the client that runs SQL inside a transaction.' },
  },
};

export function resolveSqlStore<Tx>(options: SqlCheckpointStoreOptions<Tx>): SqlStoreConfig<Tx> {
  const problems = new Problems();
  const given = problems.within(store.title, (findings) => {
    const merged = mergeLayers(store, [parseOptions(store, options, findings)]);
    // A misspelt `table` or `schema` would open another checkpoint, and have the step start over.
    findings.errors.push(...findings.warnings.splice(0));
    for (const key of ['db', 'job'] as const) {
      const message = `missing; expected ${expectationOf(store.options[key]!)}`;
      if (options?.[key] === undefined) findings.errors.push({ key, message });
    }
    return merged;
  });
  problems.settle(processLogger);
  return resolveConfig(store, given) as SqlStoreConfig<Tx>;
}
