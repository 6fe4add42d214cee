import { hasMethod, propertyOf } from '../../core/index.js';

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
