import { describe, expect, it, jest } from '@jest/globals';
import { CheckpointError, SqlCheckpointStore } from 'nestjs-seawall/batch';
import { fail, failing, Glitch, QUICK_RETRY, range, setUp } from './step.js';

/** Keeps whatever it is given, whether or not the transaction commits. */
function inMemory() {
  let json = 'null';
  return { load: () => JSON.parse(json), save: (checkpoint) => void (json = JSON.stringify(checkpoint)) };
}

describe("a checkpoint that is not the run's", () => {
  it.each([true, false])('stops the step before its next write, unretried (transaction: %s)', async (transactional) => {
    const { run, transaction, checkpoint, written, skips } = setUp();
    const options = { checkpoint, transaction: transactional ? transaction : undefined, chunkSize: 3 };
    const otherRun = () => run(options);
    const retry = { waitDuration: '1h' };
    const step = run({ ...options, retry, skipFor: [Error], listeners: { onProgress: otherRun } });
    await expect(step).rejects.toThrow('it is at position 10, but this run is at 3. Another run is using it.');
    expect([written(), skips]).toEqual([range(10), []]);
  });

  it('is not taken for its own by a run that has rolled the very same chunk back', async () => {
    const { run, transaction, checkpoint, written } = setUp();
    const glitch = failing(1);
    const step = run({
      checkpoint,
      transaction: (work) => transaction((tx) => work(tx).then(glitch)),
      rolledBackFor: [Glitch],
      retry: QUICK_RETRY,
      listeners: { onRollback: () => run({ checkpoint, reader: range(5) }) },
    });
    await expect(step).rejects.toBeInstanceOf(CheckpointError);
    expect([written(), checkpoint.load().position]).toEqual([range(5), 5]);
  });

  it.each([3, 100])('is noticed when save stores nothing, with chunks of %i', async (chunkSize) => {
    const { run, written } = setUp();
    await expect(run({ chunkSize, checkpoint: { load() {}, save() {} } })).rejects.toThrow('save() stores nothing');
    expect(written()).toEqual(range(10).slice(0, chunkSize));
  });

  it('is only warned of when the store has one fixed checkpoint, and the step is done', async () => {
    const { run, checkpoint, warnings } = setUp();
    await run({ checkpoint, reader: range(5) });
    const fixed = checkpoint.load();
    expect(await run({ checkpoint: { load: () => fixed, save() {} } })).toMatchObject({ written: 10 });
    expect(warnings).toEqual([expect.stringContaining('save() stores nothing')]);
  });
});

describe("a store of the user's", () => {
  it('may be in memory, and keep a checkpoint that was rolled back', async () => {
    const { run, transaction, written, warnings } = setUp();
    const glitch = failing(2);
    const counts = await run({
      checkpoint: inMemory(),
      transaction: (work) => transaction((tx) => work(tx).then(glitch)),
      rolledBackFor: [Glitch],
      retry: QUICK_RETRY,
    });
    expect([written(), counts.rollbacks, warnings]).toEqual([range(10), 2, []]);
  });

  it('is asked between transactions, with one warning, if it cannot load during one', async () => {
    const { run, db, checkpoint, written, warnings } = setUp();
    const load = () => (db.inTransaction ? fail(new Error('no free connection')) : checkpoint.load());
    const onRollback = jest.fn();
    const counts = await run({ checkpoint: { ...checkpoint, load }, chunkSize: 2, listeners: { onRollback } });
    expect([written(), counts.rollbacks, onRollback.mock.calls]).toEqual([range(10), 0, []]);
    expect(warnings).toEqual([expect.stringContaining('Make load(tx) read through tx')]);
  });

  it('has a load that fails later on retried, and never held against an item', async () => {
    const { run, checkpoint, written, skips, warnings } = setUp();
    const glitch = failing(2);
    const load = () => (written().length === 5 && glitch(), checkpoint.load());
    const counts = await run({ checkpoint: { ...checkpoint, load }, retry: QUICK_RETRY, skipFor: [Error] });
    expect([written(), counts.rollbacks, skips, warnings]).toEqual([range(10), 2, [], []]);
  });

  it.each([1, 2])("is left when the step's signal aborts, if load number %i waits for ever", async (nth) => {
    const { run, checkpoint } = setUp();
    const controller = new AbortController();
    const load = () => (--nth > 0 ? checkpoint.load() : new Promise(() => controller.abort(new Glitch())));
    const step = run({ checkpoint: { ...checkpoint, load }, transaction: undefined, signal: controller.signal });
    await expect(step).rejects.toBeInstanceOf(Glitch);
  });

  it('does not fail a finished step by failing to load', async () => {
    const { run, checkpoint, written, warnings } = setUp();
    const load = () => (written().length === 10 ? fail(new Glitch()) : checkpoint.load());
    expect(await run({ checkpoint: { ...checkpoint, load } })).toMatchObject({ written: 10 });
    expect(warnings).toEqual([]);
  });
});

describe('SqlCheckpointStore on SQLite', () => {
  async function setUpStore(options = {}) {
    const step = setUp();
    const checkpoint = new SqlCheckpointStore({ db: step.db, job: 'films', ...options });
    await checkpoint.createTable();
    return { ...step, checkpoint };
  }

  it('resumes, and starts over after clear()', async () => {
    const { run, rejecting, checkpoint, written } = await setUpStore();
    await expect(run({ checkpoint, writer: rejecting(7) })).rejects.toThrow('bad 7');
    await run({ checkpoint });
    await checkpoint.clear();
    expect(await checkpoint.load()).toBeUndefined();
    await run({ checkpoint });
    await run({ checkpoint });
    expect(written()).toEqual([...range(10), ...range(10)]);
  });

  it('takes names as text, and keeps jobs apart', async () => {
    const names = { table: 'a"; DROP TABLE written; -- ? $1', job: "b'); DROP TABLE written; -- ?" };
    const { run, db, checkpoint } = await setUpStore(names);
    await run({ checkpoint });
    expect(await checkpoint.load()).toMatchObject({ version: 1, position: 10 });
    expect(await new SqlCheckpointStore({ ...names, db, job: 'b' }).load()).toBeUndefined();
  });

  it('runs its SQL where clientOf says, and asks for that if a transaction cannot run SQL', async () => {
    const { run, db, transaction, checkpoint, written } = await setUpStore();
    const wrapped = (work) => transaction((client) => work({ client }));
    await expect(run({ checkpoint, transaction: wrapped })).rejects.toThrow('have clientOf(tx) give it');
    const store = new SqlCheckpointStore({ db, job: 'films', clientOf: (tx) => tx.client });
    await run({ checkpoint: store, transaction: wrapped });
    expect(written()).toEqual(range(10));
  });

  it('writes nothing if clientOf gives a database that is in no transaction', async () => {
    const { run, written } = setUp();
    const { db } = await setUpStore();
    const checkpoint = new SqlCheckpointStore({ db, job: 'films', clientOf: () => db });
    await expect(run({ checkpoint })).rejects.toThrow('its client is in no transaction');
    expect(written()).toEqual([]);
  });

  it('works through a query() of the shape that PostgreSQL has', async () => {
    const { run, db, transaction, written } = setUp();
    const client = { query: async (sql, values) => db.prepare(sql.replaceAll(/\$\d/g, '?')).all(...values) };
    const checkpoint = new SqlCheckpointStore({ db: client, job: 'films' });
    await checkpoint.createTable();
    await run({ checkpoint, transaction: (work) => transaction(() => work(client)) });
    expect([written(), (await checkpoint.load()).position]).toEqual([range(10), 10]);
  });

  it.each([
    ['DROP TABLE seawall_checkpoints', 'Call createTable() first'],
    ["INSERT INTO seawall_checkpoints VALUES ('films', '{')", 'is not JSON'],
    ['CREATE TRIGGER t BEFORE INSERT ON seawall_checkpoints BEGIN SELECT RAISE(IGNORE); END', 'gave no row back'],
  ])('writes nothing after %s', async (sql, message) => {
    const { run, db, checkpoint, written } = await setUpStore();
    db.exec(sql);
    await expect(run({ checkpoint })).rejects.toMatchObject({
      code: 'BAD_CHECKPOINT',
      message: expect.stringContaining(message),
    });
    expect(written()).toEqual([]);
  });

  it.each([
    [{ db: undefined }, 'db: missing'],
    [{ db: 'postgres://' }, 'db: expected a PostgreSQL client'],
    [{ job: undefined }, 'job: missing'],
    [{ job: '' }, 'job: expected text'],
    [{ job: 'a\0b' }, 'without NUL'],
    [{ table: 'é'.repeat(32) }, 'table: expected text of 1 to 63 bytes'],
    [{ tabel: 'mine' }, 'the nearest is table'],
  ])('refuses the options %j', (options, message) => {
    expect(() => new SqlCheckpointStore({ db: setUp().db, job: 'films', ...options })).toThrow(message);
  });
});
