import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { load, RELEASES, TODAY } from '../../../scripts/compat/releases.js';
import { openDatabase } from '../../batch/database.js';
import { withPg } from '../../servers/batch-clients.js';
import { Postgres } from '../../servers/postgres.js';
import { eventually } from '../../support/redis-server.js';
import { describeWith } from '../../support/system-package.js';

class BadItem extends Error {}
class Stop extends Error {}

const range = (count) => Array.from({ length: count }, (_, index) => index);
const builds = Object.fromEntries(
  await Promise.all([...RELEASES, TODAY].map(async (each) => [each, await load(each, 'batch')])),
);
const WITH_SQL_STORE = RELEASES.filter((release) => builds[release].SqlCheckpointStore);

const jobs = fc.record({
  kinds: fc.array(fc.constantFrom('good', 'good', 'good', 'filtered', 'read', 'process', 'write'), {
    maxLength: 40,
    size: 'max',
  }),
  chunkSize: fc.integer({ min: 1, max: 9 }),
  stopAt: fc.nat(40),
});

/** Has `first` run a job on SQLite until it is stopped, and `second` finish it. */
async function handOver(first, second, storeOf, { kinds, chunkSize, stopAt }) {
  const database = openDatabase();
  async function run(version, stops) {
    const { runChunkStep, Unreadable } = builds[version];
    const reject = (error) => Promise.reject(error);
    return runChunkStep({
      reader: kinds.map((kind, n) => (kind === 'read' ? new Unreadable(new BadItem()) : n)),
      processor: (n) => (kinds[n] === 'process' ? reject(new BadItem()) : kinds[n] === 'filtered' ? null : n),
      writer(items) {
        if (stops && items.some((n) => n >= stopAt)) throw new Stop();
        return items.some((n) => kinds[n] === 'write') ? reject(new BadItem()) : database.writer(items);
      },
      skipWriter: database.skipWriter,
      transaction: database.transaction,
      checkpoint: await storeOf(version, database),
      chunkSize,
      skipFor: [BadItem],
      skipLimit: 'unlimited',
    });
  }
  try {
    await run(first, true).catch((error) => expect(error).toBeInstanceOf(Stop));
    return { counts: await run(second, false), written: database.written(), skipped: database.skipped() };
  } finally {
    database.db.close();
  }
}

const ownStore = (_version, { checkpoint }) => checkpoint;

async function sqlStore(version, { db }) {
  const store = new builds[version].SqlCheckpointStore({ db, job: 'films' });
  await store.createTable();
  return store;
}

it.each([
  ...RELEASES.map((release) => [release, "a user's store", ownStore]),
  ...WITH_SQL_STORE.map((release) => [release, 'SqlCheckpointStore', sqlStore]),
])('finishes a job that %s began with %s as that release would', async (release, _store, storeOf) => {
  const property = fc.asyncProperty(jobs, async (job) => {
    const outcome = await handOver(release, TODAY, storeOf, job);
    expect(outcome.written).toEqual(range(job.kinds.length).filter((n) => job.kinds[n] === 'good'));
    expect(outcome).toEqual(await handOver(release, release, storeOf, job));
  });
  await fc.assert(property, { seed: Number(process.env.PROPERTY_SEED ?? 1), numRuns: 60 });
});

describeWith('postgres')('on PostgreSQL', () => {
  let server;
  let client;
  beforeAll(async () => {
    server = await Postgres.start();
    client = await withPg(server.url);
  });
  afterAll(async () => (await client?.close(), server?.stop()));
  beforeEach(() => server.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE TABLE items (id int)'));

  const written = async () => (await server.query('SELECT id FROM items ORDER BY id')).map(({ id }) => id);
  const run = (version, checkpoint, writer = client.writer) =>
    builds[version].runChunkStep({
      reader: range(50),
      chunkSize: 10,
      transaction: client.transaction,
      checkpoint,
      writer,
    });
  const stopping = (writer) => (ids, tx) => (ids[0] === 30 ? Promise.reject(new Stop()) : writer(ids, tx));

  it('finishes a job of 0.1.0 whose writer sets the isolation level, with the store of its manual', async () => {
    await server.query(
      "CREATE TABLE checkpoints (job text, state jsonb); INSERT INTO checkpoints VALUES ('films', NULL)",
    );
    const checkpoint = {
      load: async (tx = client.db) =>
        (await tx.query("SELECT state FROM checkpoints WHERE job = 'films' FOR UPDATE")).rows[0].state,
      save: (state, tx) => tx.query("UPDATE checkpoints SET state = $1 WHERE job = 'films'", [state]),
    };
    const writer = async (ids, tx) => (
      await tx.query('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE'),
      client.writer(ids, tx)
    );
    await expect(run('0.1.0', checkpoint, stopping(writer))).rejects.toBeInstanceOf(Stop);
    expect(await run(TODAY, checkpoint, writer)).toMatchObject({ written: 50, commits: 5, rollbacks: 0 });
    expect(await written()).toEqual(range(50));
  });

  describe.each(
    WITH_SQL_STORE.flatMap((release) => [
      [release, TODAY],
      [TODAY, release],
    ]),
  )('with the table of %s, %s', (first, second) => {
    it('resumes', async () => {
      await expect(run(first, await sqlStore(first, client), stopping(client.writer))).rejects.toBeInstanceOf(Stop);
      expect(await run(second, await sqlStore(second, client))).toMatchObject({ written: 50, commits: 5 });
      expect(await written()).toEqual(range(50));
    });

    it('waits for a chunk that is under way, and writes no item twice', async () => {
      const [store, rivalStore] = [await sqlStore(first, client), await sqlStore(second, client)];
      let rival;
      async function writer(ids, tx) {
        if (ids[0] === 40) {
          rival = run(second, rivalStore);
          await eventually(async () =>
            expect(await server.query('SELECT 1 FROM pg_locks WHERE NOT granted')).not.toEqual([]),
          );
        }
        await client.writer(ids, tx);
      }
      expect(await run(first, store, writer)).toEqual(await rival);
      expect(await written()).toEqual(range(50));
    });
  });
});
