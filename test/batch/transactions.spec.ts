import { describe, expect, it, jest } from '@jest/globals';
import { CheckpointError, CommitUncertainError, Unreadable } from 'nestjs-seawall/batch';
import { BadItem, fail, failing, Glitch, QUICK_RETRY, range, setUp } from './step.js';

/** The first commit fails, either before it has taken effect or after. */
function glitchAtCommit(transaction, tookEffect) {
  const glitch = failing(1);
  return tookEffect ? (work) => transaction(work).then(glitch) : (work) => transaction((tx) => work(tx).then(glitch));
}

const withBadItem = { processor: (n) => (n === 1 ? fail(new BadItem()) : n), skipFor: [BadItem] };
const ALL_BUT_ONE = [0, ...range(8, 2)];

describe.each([false, true])('a commit that fails (having taken effect: %s)', (tookEffect) => {
  const rollbacks = tookEffect ? 0 : 1;

  it('is settled by the checkpoint, with each item written and each skip reported once', async () => {
    const { run, transaction, checkpoint, written, skips } = setUp();
    const options = { transaction: glitchAtCommit(transaction, tookEffect), checkpoint, retry: QUICK_RETRY };
    expect(await run({ ...withBadItem, ...options })).toMatchObject({ commits: 2, rollbacks: rollbacks + 1 });
    expect([written(), skips]).toEqual([ALL_BUT_ONE, ['process 1']]);
  });

  it('is settled too when the transaction function tries again by itself', async () => {
    const { run, transaction, checkpoint, written, skips, db } = setUp();
    const once = glitchAtCommit(transaction, tookEffect);
    const load = jest.fn(checkpoint.load);
    const options = { transaction: (work) => once(work).catch(() => once(work)), checkpoint: { ...checkpoint, load } };
    const counts = await run({ ...withBadItem, noRollbackFor: [BadItem], ...options });
    expect(counts).toMatchObject({ written: 9, commits: 2, rollbacks });
    expect([written(), skips]).toEqual([ALL_BUT_ONE, ['process 1']]);
    expect(load.mock.calls.slice(0, 3)).toEqual([[], [db], [db]]);
  });

  it('stops a step that has no checkpoint', async () => {
    const { run, transaction, written } = setUp();
    const step = run({ transaction: glitchAtCommit(transaction, tookEffect), retry: QUICK_RETRY, skipFor: [Error] });
    await expect(step).rejects.toBeInstanceOf(CommitUncertainError);
    await expect(step).rejects.toMatchObject({ cause: expect.any(Glitch) });
    expect(written()).toEqual(tookEffect ? range(5) : []);
  });

  it.each([2, 3])('has the checkpoint loaded under the retry, here with %i failures', async (failures) => {
    const { run, transaction, checkpoint, written } = setUp();
    const glitch = failing(failures);
    const load = jest.fn((tx) => (tx || glitch(), checkpoint.load())).mockReturnValueOnce(null);
    const options = { checkpoint: { ...checkpoint, load }, retry: QUICK_RETRY };
    const error = await run({ ...options, transaction: glitchAtCommit(transaction, tookEffect) }).catch((e) => e);
    expect(error instanceof CommitUncertainError).toBe(failures === 3);
    await run(options);
    expect(written()).toEqual(range(10));
  });
});

describe('a transaction function', () => {
  it('may fail a commit with an error that proves the rollback', async () => {
    const { run, transaction, written } = setUp();
    await run({ transaction: glitchAtCommit(transaction, false), retry: QUICK_RETRY, rolledBackFor: [Glitch] });
    expect(written()).toEqual(range(10));
  });

  it('has the item behind a deferred constraint found by a scan', async () => {
    const { run, db, checkpoint, skips } = setUp();
    db.exec(`
      PRAGMA foreign_keys = ON;
      CREATE TABLE parent (id INTEGER PRIMARY KEY);
      CREATE TABLE child (id REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO parent VALUES (0), (2);
    `);
    const writer = (items) => items.forEach((n) => db.exec(`INSERT INTO child VALUES (${n})`));
    const counts = await run({ reader: range(3), writer, checkpoint, skipFor: ['SQLITE_CONSTRAINT_FOREIGNKEY'] });
    expect([counts.written, skips]).toEqual([2, ['write 1']]);
  });

  it('is retried when it cannot begin, and no item is blamed', async () => {
    const { run, transaction, skips } = setUp();
    const glitch = failing(5);
    const options = { transaction: (work) => (glitch(), transaction(work)), retry: QUICK_RETRY, skipFor: [Error] };
    await expect(run(options)).rejects.toBeInstanceOf(Glitch);
    expect(await run(options)).toMatchObject({ written: 10, rollbacks: 0 });
    expect(skips).toEqual([]);
  });

  it("sees the writer's own error, which counts even if the rollback fails too", async () => {
    const { run, transaction, rejecting, written } = setUp();
    const [seen, onRollback] = [[], jest.fn()];
    const masking = (work) => transaction(work).catch((error) => (seen.push(error), fail(new Error('rollback'))));
    await run({ transaction: masking, writer: rejecting(1), skipFor: [BadItem], listeners: { onRollback } });
    expect(seen).toEqual([expect.any(BadItem), expect.any(BadItem)]);
    expect(onRollback.mock.calls.flat()).toEqual(seen);
    expect(written()).toEqual(ALL_BUT_ONE);
  });

  it('may give up on its work, which then writes nothing and ends before the next attempt', async () => {
    const { run, transaction, checkpoint, written } = setUp();
    const timeOut = failing(1);
    let running = 0;
    const processor = async (n) => {
      expect(++running).toBe(1);
      await new Promise(setImmediate);
      running--;
      return n;
    };
    const impatient = (work) => transaction((tx) => Promise.all([work(tx), Promise.resolve().then(timeOut)]));
    await run({ transaction: impatient, processor, checkpoint, retry: QUICK_RETRY });
    expect(written()).toEqual(range(10));
  });

  it.each([
    ['without calling work', async () => undefined],
    ['before work did', async (work) => void work()],
    ['although work rejected', (work) => work().catch(() => undefined)],
  ])('must not resolve %s', async (problem, transaction) => {
    const writer = () => new Promise(setImmediate).then(() => fail(new BadItem()));
    await expect(setUp().run({ transaction, writer, skipFor: [Error] })).rejects.toThrow(`it resolved ${problem}`);
  });
});

describe('a checkpoint', () => {
  it('resumes after the last commit, with the counts of both runs', async () => {
    const { run, rejecting, checkpoint, written } = setUp();
    await expect(run({ writer: rejecting(7), checkpoint })).rejects.toThrow('bad 7');
    expect(await run({ checkpoint, chunkSize: 3 })).toMatchObject({ read: 10, written: 10, commits: 3 });
    expect(written()).toEqual(range(10));
  });

  it('makes a finished step do nothing', async () => {
    const { run, checkpoint, written } = setUp();
    expect(await run({ checkpoint })).toEqual(await run({ checkpoint }));
    expect(written()).toEqual(range(10));
  });

  it('moves item by item in a scan, and leaves out skips that lie further on', async () => {
    const { run, rejecting, checkpoint, written, skips } = setUp();
    const options = () => ({ reader: [0, 1, 2, new Unreadable(new BadItem()), 4], checkpoint, skipFor: [BadItem] });
    const writer = (items) => (items[0] === 2 ? fail(new Glitch()) : rejecting(1)(items));
    await expect(run({ ...options(), writer })).rejects.toBeInstanceOf(Glitch);
    expect(checkpoint.load()).toMatchObject({ position: 2, counts: { written: 1, writeSkips: 1, readSkips: 0 } });
    await run(options());
    expect(written()).toEqual([0, 2, 4]);
    expect(skips).toEqual(['write 1', 'read 3']);
  });

  it('carries the skip limit over a resume', async () => {
    const { run, rejecting, checkpoint, skips } = setUp();
    const options = { writer: rejecting(1, 3, 8), checkpoint, skipFor: [BadItem], skipLimit: 2 };
    await expect(run(options)).rejects.toMatchObject({ position: 8 });
    await expect(run(options)).rejects.toMatchObject({ position: 8 });
    expect(await run({ ...options, skipLimit: 3 })).toMatchObject({ written: 7, writeSkips: 3 });
    expect(skips).toEqual(['write 1', 'write 3', 'write 8']);
  });

  it('is retried with its chunk when it cannot be saved, unless no transaction would undo the write', async () => {
    for (const transactional of [true, false]) {
      const { run, transaction, checkpoint, written } = setUp();
      const glitch = failing(1);
      const store = { ...checkpoint, save: (state) => (glitch(), checkpoint.save(state)) };
      const options = { checkpoint: store, retry: QUICK_RETRY, transaction: transactional ? transaction : undefined };
      expect((await run(options).catch((error) => error)) instanceof Glitch).toBe(!transactional);
      expect(written()).toEqual(range(transactional ? 10 : 5));
    }
  });

  const VERSION_1 = `{"version":1,"position":7,"counts":{"read":6,"written":3,"filtered":1,"readSkips":1,
    "processSkips":1,"writeSkips":1,"commits":4,"rollbacks":3}}`;
  const storing = (stored) => ({ checkpoint: { load: () => stored, save() {} } });

  it('opens in format version 1', async () => {
    const { run, written } = setUp();
    const stored = JSON.parse(VERSION_1);
    expect(await run(storing(stored))).toEqual({ ...stored.counts, read: 9, written: 6, commits: 5 });
    expect(written()).toEqual([7, 8, 9]);
  });

  it.each([
    [VERSION_1, 'Parse the stored JSON first'],
    [{ json: VERSION_1 }, 'must give the object that save() got'],
    [{ ...JSON.parse(VERSION_1), version: 2 }, 'format version 2'],
    [{ version: 1, position: 7 }, 'counts.read is not a count'],
    [{ ...JSON.parse(VERSION_1), position: 3 }, 'does not agree with its counts'],
  ])('is refused when it is damaged or too new: case %#', async (stored, message) => {
    const { run, written } = setUp();
    await expect(run(storing(stored))).rejects.toThrow(message);
    expect(written()).toEqual([]);
  });

  it('is refused when it lies beyond the input', async () => {
    const step = setUp().run({ ...storing(JSON.parse(VERSION_1)), reader: range(4) });
    await expect(step).rejects.toThrow('it is at position 7, but the input ends at 4');
  });

  it('settles no failed commit once another run has moved it', async () => {
    const { run, transaction } = setUp();
    const load = jest
      .fn(() => JSON.parse(VERSION_1))
      .mockReturnValueOnce(null)
      .mockReturnValueOnce(null);
    const step = run({ transaction: glitchAtCommit(transaction, true), checkpoint: { load, save() {} } });
    await expect(step).rejects.toBeInstanceOf(CheckpointError);
  });
});
