// The clients of docs/checkpoints.md, each as the `db`, `transaction` and `writer` of a step that fills the table `items`.
import pg from 'pg';
import { DataSource } from 'typeorm';

const writer = (ids, tx) => tx.query('INSERT INTO items SELECT unnest($1::int[])', [ids]);

export async function withPg(url: string, max = 5) {
  const db = new pg.Pool({ connectionString: url, max });
  db.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  async function transaction(work) {
    const client = await db.connect();
    try {
      await client.query('BEGIN');
      await work(client);
      await client.query('COMMIT');
      client.release();
    } catch (error) {
      await client.query('ROLLBACK').then(
        () => client.release(),
        () => client.release(true),
      );
      throw error;
    }
  }
  return { db, transaction, writer, close: () => db.end() };
}

export async function withTypeOrm(url: string, poolSize = 5) {
  const db = await new DataSource({ type: 'postgres', url, driver: pg, poolSize }).initialize();
  return { db, transaction: (work) => db.transaction(work), writer, close: () => db.destroy() };
}
