import { describeError, hasMethod, matchesAny, propertyOf } from '../../core/index.js';

interface Statement {
  all(...values: string[]): unknown;
}

/**
 * PostgreSQL through `query`, which gives the rows or `{ rows }`: a pool or client of pg, or a data source, manager or
 * query runner of TypeORM. Or SQLite through `prepare` and `exec`, as in libsql.
 */
export type SqlClient =
  | { query(sql: string, values: string[]): PromiseLike<unknown> }
  | { prepare(sql: string): Statement | PromiseLike<Statement>; exec(sql: string): unknown };

export const isSqlClient = (value: unknown): value is SqlClient =>
  hasMethod(value, 'query') || (hasMethod(value, 'prepare') && hasMethod(value, 'exec'));

export const quoteIdentifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Runs a statement that gives no rows. */
export async function execute(client: SqlClient, sql: string): Promise<void> {
  await ('query' in client ? client.query(sql, []) : client.exec(sql));
}

/** Runs a statement and gives its first row. `sqlWith` gets the marks that stand for `values` in the client's database. */
export async function firstRow(
  client: SqlClient,
  sqlWith: (marks: string[]) => string,
  values: string[],
): Promise<unknown> {
  const sql = sqlWith(values.map((_, index) => ('query' in client ? `$${index + 1}` : '?')));
  const answer = await ('query' in client ? client.query(sql, values) : (await client.prepare(sql)).all(...values));
  return propertyOf(Array.isArray(answer) ? answer : propertyOf(answer, 'rows'), '0');
}

/** The shape does not tell, since a `query` may lead to SQLite too. Neither answer spoils a transaction. */
export async function isPostgres(client: SqlClient): Promise<boolean> {
  if (!('query' in client)) return false;
  return execute(client, 'SELECT version()').then(
    () => true,
    (error: unknown) => (describeError(error).includes('no such function') ? false : Promise.reject(error)),
  );
}

/** A quiet pool hands out one connection again and again, and so can pass for a transaction. One may be patched to find it. */
export const isPlainPool = (client: SqlClient): boolean => 'idleCount' in client && !Object.hasOwn(client, 'query');

/** Whether each of the client's statements is known to commit by itself. */
export async function commitsAtOnce(client: SqlClient, postgres: boolean): Promise<boolean> {
  if (!postgres) return (propertyOf(client, 'inTransaction') ?? propertyOf(client, 'isTransaction')) === false;
  try {
    await execute(client, 'SAVEPOINT seawall');
  } catch (error) {
    if (matchesAny(error, ['25P01'])) return true;
    throw error;
  }
  await execute(client, 'RELEASE SAVEPOINT seawall');
  return false;
}
