import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { CheckpointError, runChunkStep, SqlCheckpointStore } from 'nestjs-seawall/batch';
import pg from 'pg';
import { QueryFailedError } from 'typeorm';
import { eventually } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { withPg, withTypeOrm } from './batch-clients.js';
import { Postgres } from './postgres.js';
import { HOST } from './server-process.js';

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
const RETRY = { maxAttempts: 600, waitDuration: 50, retryFor: ['transient'] };
const ANY_QUERY_ERROR = [QueryFailedError, pg.DatabaseError];

describeWith('postgres')('a chunk step on PostgreSQL', () => {
  let server;
  const cleanUps = [];
  beforeAll(async () => void (server = await Postgres.start({ wal_writer_delay: '10s', deadlock_timeout: '20ms' })));
  afterAll(() => server?.stop());
  // No unique key, so that a doubled row shows.
  beforeEach(() => server.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE TABLE items (id int)'));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  const written = async () => (await server.query('SELECT id FROM items ORDER BY id')).map(({ id }) => id);
  const someoneWaitsForALock = () =>
    eventually(async () => expect(await server.query('SELECT 1 FROM pg_locks WHERE NOT granted')).not.toEqual([]));

  const endSession = () =>
    server.query("SELECT pg_terminate_backend(pid, 20000) FROM pg_stat_activity WHERE state = 'idle in transaction'");

  /** Resolves while the server is still down. */
  async function restart() {
    await server.crash();
    const launched = server.launch();
    cleanUps.push(() => launched);
  }

  /** A relay to the server that drops a connection, once, at the nth statement that has `text`. */
  async function cuttingRelay({ text, nth, delivered, how }) {
    const relay = createServer((client) => {
      const upstream = connect(server.port, HOST).on('error', () => undefined);
      upstream.pipe(client);
      client.on('error', () => undefined).on('close', () => upstream.end());
      client.on('data', (data) => {
        if (!data.includes(text) || --nth !== 0) return void upstream.write(data);
        upstream.unpipe(client).resume();
        if (delivered) upstream.write(data);
        client[how]();
      });
    }).listen(0, HOST);
    await once(relay, 'listening');
    cleanUps.push(() => relay.close());
    return { url: server.url.replace(server.port, relay.address().port), hasCut: () => nth <= 0 };
  }

  async function setUp(open, { url = server.url, poolSize = undefined, ...names } = {}) {
    const { db, close, ...functions } = await open(url, poolSize);
    cleanUps.push(close);
    const checkpoint = new SqlCheckpointStore({ db, job: 'items', ...names });
    await checkpoint.createTable();
    const warnings = [];
    const run = (options = {}) =>
      runChunkStep(
        { reader: range(100), chunkSize: 10, checkpoint, ...functions, ...options },
        { logger: { warn: (message) => warnings.push(message) } },
      );
    return { db, checkpoint, run, warnings, ...functions };
  }

  /** Runs two steps so that the second begins its first transaction while that of the first is open. */
  function overlapping({ run, writer }, options = {}) {
    let opened = 0;
    let bothOpened;
    const ready = new Promise((resolve) => (bothOpened = resolve));
    const reader = { openAt: () => (++opened === 2 && bothOpened(), ready.then(() => range(100))) };
    const slowAtFirst = async (ids, tx) => (ids[0] === 0 && (await someoneWaitsForALock()), writer(ids, tx));
    return Promise.allSettled([1, 2].map(() => run({ reader, writer: slowAtFirst, ...options })));
  }

  async function expectOneToWin(runs) {
    const outcomes = (await runs).map(({ value, reason }) => value?.written ?? reason);
    expect(outcomes).toEqual(expect.arrayContaining([100, expect.any(CheckpointError)]));
    expect(await written()).toEqual(range(100));
  }

  describe.each([
    ['pg', withPg],
    ['TypeORM', withTypeOrm],
  ])('through %s', (_client, open) => {
    it('stops when a crash has lost commits, and a rerun is exact', async () => {
      const { run, writer } = await setUp(open);
      let crashed = false;
      const step = run({
        reader: range(1000),
        retry: RETRY,
        async writer(ids, tx) {
          await writer(ids, tx);
          await tx.query('SET LOCAL synchronous_commit = off');
        },
        listeners: {
          async onProgress({ position }) {
            // The server may happen to have written everything, and then the next chunk tries again.
            if (position < 500 || crashed) return;
            await server.crash();
            await server.launch();
            crashed = (await written()).length < position;
          },
        },
      });
      await expect(step).rejects.toThrow('the database has lost commits');
      expect(await run({ reader: range(1000), retry: RETRY })).toMatchObject({ written: 1000 });
      expect(await written()).toEqual(range(1000));
    });

    it('lets one of two runs that begin at once write, and stops the other', async () => {
      await expectOneToWin(overlapping(await setUp(open), { retry: RETRY, skipFor: [Error] }));
    });

    it('keeps two runs apart when the checkpoint has no row as their first chunks begin', async () => {
      const step = await setUp(open);
      const { checkpoint } = step;
      const load = async () =>
        (await server.query('SELECT state FROM seawall_checkpoints')).map(({ state }) => JSON.parse(state))[0];
      const rowless = {
        load,
        loadForUpdate: (tx) => checkpoint.loadForUpdate(tx),
        save: (...args) => checkpoint.save(...args),
      };
      await expectOneToWin(overlapping(step, { checkpoint: rowless }));
    });

    it('starts over after clear(), and goes on checkpointing, on a pool of one', async () => {
      const { run, writer, checkpoint, warnings } = await setUp(open, { poolSize: 1 });
      await run();
      await checkpoint.clear();
      await server.query('TRUNCATE items');
      const stopping = (ids, tx) => (ids[0] === 50 ? Promise.reject(new Error('stop')) : writer(ids, tx));
      await expect(run({ writer: stopping })).rejects.toThrow('stop');
      await run();
      expect([await written(), warnings]).toEqual([range(100), []]);
    });

    it('takes the names of its schema, table and job as text', async () => {
      await server.query('CREATE SCHEMA IF NOT EXISTS "A.""b"');
      const names = {
        schema: 'A."b',
        table: 'x"; DROP TABLE items; -- $1',
        job: `'); DROP TABLE items; -- ${open.name}`,
      };
      const { run, checkpoint } = await setUp(open, names);
      await run();
      expect(await checkpoint.load()).toMatchObject({ position: 100 });
      const tables = await server.query('SELECT tablename FROM pg_tables WHERE schemaname = $1', [names.schema]);
      expect([tables, await written()]).toEqual([[{ tablename: names.table }], range(100)]);
    });

    it("writes nothing until it is told where to find a transaction's client that work does not get", async () => {
      const { db, run, transaction, writer } = await setUp(open);
      const context = new AsyncLocalStorage();
      const options = {
        transaction: (work) => transaction((tx) => context.run(tx, work)),
        writer: (ids) => writer(ids, context.getStore()),
      };
      await expect(run(options)).rejects.toThrow('have clientOf(tx) give it');
      await run({
        ...options,
        checkpoint: new SqlCheckpointStore({ db, job: 'items', clientOf: () => context.getStore() }),
      });
      expect(await written()).toEqual(range(100));
    });

    it('creates its table from several connections at once, and says when it is missing', async () => {
      const { db, run } = await setUp(open);
      const checkpoint = new SqlCheckpointStore({ db, job: 'items', table: 'other' });
      await expect(run({ checkpoint })).rejects.toThrow('there is no table "other". Call createTable() first');
      await Promise.all(range(5).map(() => checkpoint.createTable()));
      expect(await run({ checkpoint })).toMatchObject({ written: 100 });
    });

    it('opens a version 1 checkpoint whole from a jsonb column, and resumes', async () => {
      const stored = `{"version":1,"position":7,"counts":{"read":6,"written":3,"filtered":1,"readSkips":1,
        "processSkips":1,"writeSkips":1,"commits":4,"rollbacks":3}}`;
      await server.query('CREATE TABLE checkpoints (job text PRIMARY KEY, state jsonb)');
      await server.query("INSERT INTO checkpoints VALUES ('items', $1)", [stored]);
      const { run, checkpoint } = await setUp(open, { table: 'checkpoints' });
      expect(await checkpoint.load()).toEqual(JSON.parse(stored));
      const counts = { ...JSON.parse(stored).counts, read: 9, written: 6, commits: 5 };
      expect(await run({ reader: range(10) })).toEqual(counts);
      expect([await written(), await checkpoint.load()]).toEqual([[7, 8, 9], { version: 1, position: 10, counts }]);
    });

    it('retries a good item that meets a deadlock during a scan, and skips only the bad one', async () => {
      await server.query('ALTER TABLE items ADD CHECK (id <> 1)');
      const { run, writer } = await setUp(open);
      const rival = new pg.Client(server.url);
      await rival.connect();
      cleanUps.push(() => rival.end());
      await rival.query("SET deadlock_timeout = '1h'");
      let deadlocked = false;
      async function deadlock(tx) {
        deadlocked = true;
        await tx.query('SELECT pg_advisory_xact_lock(1)');
        await rival.query('SELECT pg_advisory_lock(2)');
        void rival.query('SELECT pg_advisory_lock(1)').catch(() => undefined);
        await someoneWaitsForALock();
        await tx.query('SELECT pg_advisory_xact_lock(2)');
      }
      const codes = [];
      const counts = await run({
        writer: async (ids, tx) => (ids[0] === 3 && !deadlocked && (await deadlock(tx)), writer(ids, tx)),
        retry: { waitDuration: 0, retryFor: ['40P01'] },
        skipFor: ANY_QUERY_ERROR,
        listeners: { onRollback: ({ code }) => codes.push(code) },
      });
      expect([codes, counts.writeSkips]).toEqual([['23514', '23514', '40P01'], 1]);
      expect(await written()).toEqual([0, ...range(98, 2)]);
    });

    it.each([
      ['42P01', 'DELETE FROM nowhere'],
      ['42501', 'GRANT USAGE ON SCHEMA public TO pg_monitor; SET LOCAL ROLE pg_monitor'],
      ['25006', 'SET TRANSACTION READ ONLY'],
      ['57014', 'SET LOCAL statement_timeout = 1; SELECT pg_sleep(10)'],
      ['57P01', 'SELECT pg_terminate_backend(pg_backend_pid())'],
    ])('skips no item for the failure %s', async (code, sql) => {
      const { run, writer, checkpoint } = await setUp(open);
      const step = run({ writer: (ids, tx) => tx.query(sql).then(() => writer(ids, tx)), skipFor: ANY_QUERY_ERROR });
      await expect(step).rejects.toMatchObject({ code });
      expect(await checkpoint.load()).toBeUndefined();
    });

    const STATEMENTS = [
      open === withPg ? 'BEGIN' : 'START TRANSACTION',
      'DO UPDATE',
      'INTO items',
      '"version"',
      'COMMIT',
    ];
    const cuts = STATEMENTS.flatMap((text) => [
      { text, nth: 4, delivered: false, how: 'resetAndDestroy' },
      { text, nth: 4, delivered: true, how: 'destroy' },
    ]);

    it.each(cuts)('is exact when the connection is lost at $text (delivered: $delivered)', async (cut) => {
      const { url, hasCut } = await cuttingRelay(cut);
      const { run } = await setUp(open, { url });
      expect(await run({ retry: RETRY, skipFor: [Error] })).toMatchObject({ written: 100 });
      expect([hasCut(), await written()]).toEqual([true, range(100)]);
    });

    it.each([
      ['its session is ended', endSession],
      ['the server restarts', restart],
    ])('is exact when %s while an item is processed', async (_when, cut) => {
      const { run } = await setUp(open);
      let done = false;
      const processor = async (id) => (id === 35 && !done && ((done = true), await cut()), id);
      const counts = await run({ processor, retry: RETRY, skipFor: [Error] });
      expect([counts.written, counts.rollbacks, await written()]).toEqual([100, 1, range(100)]);
    });
  });

  describe("with a store of the user's", () => {
    const SELECT = "SELECT state FROM checkpoints WHERE job = 'films' FOR UPDATE";
    const ownStore = (pool) => ({
      load: async (tx = pool) => (await tx.query(SELECT)).rows[0]?.state,
      save: (state, tx) => tx.query("UPDATE checkpoints SET state = $1 WHERE job = 'films'", [state]),
    });
    beforeEach(() =>
      server.query("CREATE TABLE checkpoints (job text, state jsonb); INSERT INTO checkpoints VALUES ('films', NULL)"),
    );

    it('keeps two runs apart if its load locks the row', async () => {
      const step = await setUp(withPg);
      await expectOneToWin(overlapping(step, { checkpoint: ownStore(step.db) }));
    });

    it('notices that its UPDATE finds no row', async () => {
      const { run, db } = await setUp(withPg);
      await server.query('DELETE FROM checkpoints');
      await expect(run({ checkpoint: ownStore(db) })).rejects.toThrow('as an UPDATE of a missing row does');
      expect(await written()).toEqual(range(10));
    });

    it('finishes, with a warning, if its load ignores tx on a pool of one', async () => {
      const { run, db, warnings } = await setUp(withPg, { poolSize: 1 });
      const { load, save } = ownStore(db);
      expect(await run({ checkpoint: { load: () => load(), save } })).toMatchObject({ written: 100, rollbacks: 0 });
      expect([await written(), warnings]).toEqual([
        range(100),
        [expect.stringContaining('Make load(tx) read through tx')],
      ]);
    });
  });
});
