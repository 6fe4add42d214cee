import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { CheckpointError, runChunkStep, SqlCheckpointStore } from 'nestjs-seawall/batch';
import { eventually } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { withPg, withTypeOrm } from './batch-clients.js';
import { Postgres } from './postgres.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);

describeWith('postgres')('checkpoints on PostgreSQL', () => {
  let server;
  const cleanUps = [];
  beforeAll(async () => {
    server = await Postgres.start();
    await server.query('CREATE ROLE modest LOGIN; CREATE ROLE reader LOGIN SUPERUSER');
    await server.query('ALTER ROLE reader SET default_transaction_read_only = on');
  });
  afterAll(() => server?.stop());
  beforeEach(() => server.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE TABLE items (id int)'));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  const written = async () => (await server.query('SELECT id FROM items ORDER BY id')).map(({ id }) => id);

  describe.each([
    ['pg', withPg],
    ['TypeORM', withTypeOrm],
  ])('through %s', (_client, open) => {
    async function connect({ role = 'postgres', poolSize = undefined } = {}) {
      const { db, close, ...functions } = await open(server.url.replace('postgres@', `${role}@`), poolSize);
      cleanUps.push(close);
      const checkpoint = new SqlCheckpointStore({ db, job: 'items' });
      if (role === 'postgres') await checkpoint.createTable();
      const run = (options = {}) =>
        runChunkStep({ reader: range(50), chunkSize: 10, checkpoint, ...functions, ...options });
      return { db, checkpoint, run, ...functions };
    }

    /** Starts a run that stands still in the chunk that begins with `id`, until it is released. */
    async function stuckAt(id, options = {}) {
      const { run, writer } = await connect();
      let [arrived, release] = [];
      const [there, released] = [new Promise((go) => (arrived = go)), new Promise((go) => (release = go))];
      const step = run({
        writer: async (ids, tx) => (await writer(ids, tx), ids[0] === id && (arrived(), await released)),
        ...options,
      });
      cleanUps.push(() => (release(), step.catch(() => undefined)));
      await there;
      return () => (release(), step);
    }

    describe('a step that sets its isolation level', () => {
      const SET = 'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE';
      const serializable = (writer) => async (ids, tx) => (await tx.query(SET), writer(ids, tx));
      const rowsOf = (answer) => answer.rows ?? answer;

      /** The store in the manual of release 0.1.0. */
      async function ownStore(db) {
        await server.query("CREATE TABLE own (job text PRIMARY KEY, state jsonb); INSERT INTO own VALUES ('j', NULL)");
        return {
          load: async (tx = db) => rowsOf(await tx.query("SELECT state FROM own WHERE job = 'j' FOR UPDATE"))[0]?.state,
          save: (state, tx) => tx.query("UPDATE own SET state = $1 WHERE job = 'j'", [state]),
        };
      }

      it.each([
        ['the writer', (writer) => ({ writer: serializable(writer) })],
        ['the processor', () => ({ processor: async (id, tx) => (await tx.query(SET), id) })],
        [
          'a writer that wraps its errors',
          (writer) => ({
            writer: (ids, tx) =>
              serializable(writer)(ids, tx).catch((cause) => Promise.reject(new Error('Not saved', { cause }))),
          }),
        ],
      ])('may do so in %s, with either kind of store, and sees no failure', async (_where, optionsWith) => {
        const { run, db, writer, checkpoint } = await connect();
        for (const store of [checkpoint, await ownStore(db)]) {
          await server.query('TRUNCATE items');
          const levels = new Set();
          const noting = async (ids, tx) => {
            levels.add(rowsOf(await tx.query('SHOW transaction_isolation'))[0].transaction_isolation);
            await writer(ids, tx);
          };
          const onRollback = jest.fn();
          const counts = await run({
            checkpoint: store,
            writer: noting,
            ...optionsWith(noting),
            listeners: { onRollback },
          });
          expect(counts).toMatchObject({ written: 50, commits: 5, rollbacks: 0 });
          expect([await written(), [...levels], onRollback.mock.calls]).toEqual([range(50), ['serializable'], []]);
        }
      });

      it('loses no item to a writer that passes every error off as a bad item', async () => {
        const { run, writer } = await connect();
        const hiding = (ids, tx) =>
          serializable(writer)(ids, tx).catch(() => Promise.reject(new RangeError('bad row')));
        expect(await run({ writer: hiding, skipFor: [RangeError] })).toMatchObject({ writeSkips: 0 });
        expect(await written()).toEqual(range(50));
      });

      it('still commits nothing that another run has', async () => {
        const { run, writer } = await connect();
        const step = run({ writer: serializable(writer), listeners: { onProgress: () => run() } });
        await expect(step).rejects.toBeInstanceOf(CheckpointError);
        expect(await written()).toEqual(range(50));
      });

      it.each([
        [true, ''],
        [true, 'PRIMARY KEY'],
        [false, ''],
      ])('may repeat a commit that failed (having taken effect: %s) %s', async (tookEffect, key) => {
        await server.query(`DROP TABLE items; CREATE TABLE items (id int ${key})`);
        const { run, writer, transaction } = await connect();
        let commits = 0;
        const glitch = () => (++commits === 3 ? Promise.reject(new Error('lost')) : undefined);
        const once = (work) =>
          tookEffect ? transaction(work).then(glitch) : transaction((tx) => work(tx).then(glitch));
        const counts = await run({
          writer: serializable(writer),
          transaction: (work) => once(work).catch(() => once(work)),
        });
        expect([counts.commits, counts.rollbacks, await written()]).toEqual([5, tookEffect ? 0 : 1, range(50)]);
      });

      it('fails with a statement that no transaction allows', async () => {
        const { run } = await connect();
        await expect(run({ writer: (_ids, tx) => tx.query('VACUUM') })).rejects.toMatchObject({ code: '25001' });
      });
    });

    describe('load()', () => {
      it('reads on a read-only connection, and makes no row', async () => {
        const { run, checkpoint } = await connect();
        const reader = await connect({ role: 'reader' });
        expect([await reader.checkpoint.load(), await checkpoint.load()]).toEqual([undefined, undefined]);
        expect(await server.query('SELECT * FROM seawall_checkpoints')).toEqual([]);
        await run();
        expect(await reader.checkpoint.load()).toMatchObject({ position: 50 });
      });

      it('answers while a chunk is under way', async () => {
        await stuckAt(20);
        expect(await (await connect()).checkpoint.load()).toMatchObject({ position: 20 });
      });

      it.each(['REPEATABLE READ', 'SERIALIZABLE'])('may be polled during a %s run', async (level) => {
        const { run, checkpoint, transaction } = await connect();
        const positions = [];
        const polled = (work) =>
          transaction(async (tx) => {
            await tx.query(`SET TRANSACTION ISOLATION LEVEL ${level}`);
            await tx.query('SELECT 1');
            positions.push((await checkpoint.load())?.position);
            await work(tx);
          });
        await run({ transaction: polled });
        expect([positions, await written()]).toEqual([[undefined, 10, 20, 30, 40], range(50)]);
      });
    });

    describe('a run behind one that is stuck', () => {
      const stop = new Error('stop');

      it.each([0, 20])('obeys its signal as it opens, and holds no connection (stuck at %i)', async (id) => {
        const finish = await stuckAt(id);
        const { run, db } = await connect({ poolSize: 1 });
        const controller = new AbortController();
        void sleep(200).then(() => controller.abort(stop));
        await expect(run({ signal: controller.signal })).rejects.toBe(stop);
        await db.query('SELECT 1');
        await finish();
        expect(await written()).toEqual(range(50));
      });

      it('obeys its signal inside a transaction too', async () => {
        const { run, db } = await connect({ poolSize: 1 });
        const controller = new AbortController();
        const onProgress = async () => (await stuckAt(10), void sleep(200).then(() => controller.abort(stop)));
        await expect(run({ signal: controller.signal, listeners: { onProgress } })).rejects.toBe(stop);
        await db.query('SELECT 1');
        expect(await written()).toEqual(range(10));
      });

      it.each([undefined, new AbortController().signal])(
        'resumes after its last chunk (signal: %s)',
        async (signal) => {
          const finish = await stuckAt(10, { reader: range(20) });
          const step = (await connect()).run({ signal });
          await sleep(200);
          await finish();
          expect([(await step).written, await written()]).toEqual([50, range(50)]);
        },
      );
    });

    const wrapped = (store) =>
      Object.fromEntries(['load', 'loadForUpdate', 'save'].map((name) => [name, store[name].bind(store)]));

    it.each([
      ['itself', (store) => store],
      ['wrapped', wrapped],
    ])('waits for a commit that has only seemed to fail, with the store %s', async (_how, storeOf) => {
      const { run, transaction, checkpoint } = await connect();
      let transactions = 0;
      const impatient = (work) => {
        if (++transactions !== 2) return transaction(work);
        const waited = () =>
          eventually(async () =>
            expect(await server.query('SELECT 1 FROM pg_locks WHERE NOT granted')).not.toEqual([]),
          );
        return new Promise(
          (_, reject) => void transaction((tx) => work(tx).then(() => (reject(new Error('lost')), waited()))),
        );
      };
      expect([
        (await run({ transaction: impatient, checkpoint: storeOf(checkpoint) })).rollbacks,
        await written(),
      ]).toEqual([0, range(50)]);
    });

    it('needs no right to create a table that is there, and says so if it is not', async () => {
      await server.query('GRANT USAGE ON SCHEMA public TO modest');
      const { run, checkpoint } = await connect({ role: 'modest' });
      await expect(checkpoint.createTable()).rejects.toMatchObject({ code: '42501' });
      await connect();
      await server.query('GRANT SELECT, INSERT, UPDATE ON items, seawall_checkpoints TO modest');
      await checkpoint.createTable();
      await (await connect({ role: 'reader' })).checkpoint.createTable();
      expect(await run()).toMatchObject({ written: 50 });
    });

    it.each([
      [
        'clientOf gives the pool',
        ({ db }) => ({ checkpoint: new SqlCheckpointStore({ db, job: 'j', clientOf: () => db }) }),
      ],
      ['work gets the pool', ({ db, transaction }) => ({ transaction: (work) => transaction(() => work(db)) })],
    ])('writes nothing if %s', async (_how, optionsOf) => {
      const step = await connect();
      await expect(
        step.run({ ...optionsOf(step), retry: { waitDuration: '1h' }, skipFor: [Error] }),
      ).rejects.toMatchObject({
        code: 'BAD_CHECKPOINT',
        message: expect.stringMatching(/in no transaction.*clientOf/),
      });
      expect(await written()).toEqual([]);
    });
  });

  it('refuses a pool of pg, although one with a single connection passes for a transaction', async () => {
    const { db, close, writer } = await withPg(server.url, 1);
    cleanUps.push(close);
    const checkpoint = new SqlCheckpointStore({ db, job: 'items' });
    await checkpoint.createTable();
    const transaction = (work) =>
      db
        .query('BEGIN')
        .then(() => work(db))
        .finally(() => db.query('COMMIT'));
    await expect(runChunkStep({ reader: range(5), writer, checkpoint, transaction })).rejects.toThrow(
      'a pool will not do',
    );
    expect(await written()).toEqual([]);
  });
});
