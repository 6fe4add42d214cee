// A SQLite database with the functions that a step takes. Plain JavaScript, so that a child process can load it too.
import Database from 'libsql';

export function openDatabase(path = ':memory:') {
  const db = new Database(path);
  db.exec(`
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS written (value);
    CREATE TABLE IF NOT EXISTS skipped (value);
    CREATE TABLE IF NOT EXISTS checkpoint (id INTEGER PRIMARY KEY, json TEXT);
  `);
  const insert = (table, value) => db.exec(`INSERT INTO ${table} VALUES (${Number(value)})`);
  // No table has a unique key for its values, so that a doubled row shows.
  const valuesOf = (table) =>
    db
      .prepare(`SELECT value FROM ${table} ORDER BY rowid`)
      .all()
      .map((row) => row.value);
  return {
    db,
    written: () => valuesOf('written'),
    skipped: () => valuesOf('skipped'),
    writer: (items) => items.forEach((item) => insert('written', item)),
    skipWriter: (skips) => skips.forEach((skip) => insert('skipped', skip.position)),
    async transaction(work) {
      db.exec('BEGIN');
      try {
        await work(db);
        db.exec('COMMIT');
      } catch (error) {
        db.exec('ROLLBACK');
        throw error;
      }
    },
    checkpoint: {
      load: () => JSON.parse(db.prepare('SELECT json FROM checkpoint').get()?.json ?? 'null'),
      save: (checkpoint) => db.prepare('REPLACE INTO checkpoint VALUES (1, ?)').run(JSON.stringify(checkpoint)),
    },
  };
}
