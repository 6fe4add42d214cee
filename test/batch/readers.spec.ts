import { getEventListeners, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { ReaderStoppedError, Unreadable } from 'nestjs-seawall/batch';
import { ManualClock } from 'nestjs-seawall/core';
import { BadItem, fail, failing, Glitch, QUICK_RETRY, range, setUp } from './step.js';

/** Counts up to `end`, and unlike a generator lives on after it has thrown for one of the `bad` numbers. */
function sturdy(end, isBad) {
  let n = -1;
  const next = () => (++n >= end ? { done: true } : isBad(n) ? fail(new BadItem()) : { value: n });
  return { [Symbol.iterator]: () => ({ next }) };
}

function* throwingAt(position) {
  yield* range(position);
  throw new BadItem();
}

/** An endless generator that notes when it is closed. */
function closable() {
  const closed = jest.fn();
  async function* numbers() {
    try {
      for (let n = 0; ; n++) yield n;
    } finally {
      closed();
    }
  }
  return { reader: numbers(), closed };
}

describe('a reader', () => {
  it.each([
    ['a Set', () => new Set(range(7))],
    ['a Node stream', () => Readable.from(range(7))],
    ['a web stream', () => Readable.toWeb(Readable.from(range(7)))],
    ['lines that come while the checkpoint loads', () => createInterface(Readable.from(range(7).join('\n')))],
  ])('may be %s', async (_, open) => {
    const { run, checkpoint, written } = setUp();
    await run({
      reader: open(),
      checkpoint: { ...checkpoint, load: () => new Promise(setImmediate).then(checkpoint.load) },
    });
    expect(written()).toEqual(range(7));
  });

  it('is read no further than the chunk in hand', async () => {
    let read = 0;
    const seen = [];
    await setUp().run({ reader: sturdy(12, () => void read++), writer: () => seen.push(read) });
    expect(seen).toEqual([5, 10, 12]);
  });

  it('is opened at the checkpoint if it can seek', async () => {
    const { run, rejecting, checkpoint, written } = setUp();
    const openAt = jest.fn(async (position) => range(10).slice(position));
    await expect(run({ reader: { openAt }, checkpoint, writer: rejecting(7) })).rejects.toThrow('bad 7');
    await run({ reader: { openAt }, checkpoint });
    expect(openAt.mock.calls).toEqual([[0], [5]]);
    expect(written()).toEqual(range(10));
  });

  it('has a record skipped when it throws and reads on, with no rollback and no second report on a resume', async () => {
    const { run, rejecting, checkpoint, written, skips } = setUp();
    const options = () => ({ reader: sturdy(10, (n) => n === 2), checkpoint, skipFor: [BadItem] });
    const writer = (items) => (items.includes(7) ? fail(new Glitch()) : rejecting()(items));
    await expect(run({ ...options(), writer })).rejects.toBeInstanceOf(Glitch);
    expect(await run(options())).toMatchObject({ read: 9, readSkips: 1, rollbacks: 0 });
    expect([written(), skips]).toEqual([[0, 1, ...range(7, 3)], ['read 2']]);
  });

  it('may yield an unreadable record, even as its last', async () => {
    const counts = await setUp().run({ reader: [0, new Unreadable(new BadItem())], skipFor: [BadItem] });
    expect(counts).toMatchObject({ read: 1, readSkips: 1 });
  });

  it('is never retried, and stops the step with an error that is not skippable', async () => {
    const { run } = setUp();
    const retry = { waitDuration: 0 };
    await expect(run({ reader: sturdy(10, (n) => n === 2), retry })).rejects.toBeInstanceOf(BadItem);
    await expect(run({ reader: [new Unreadable('junk')], retry })).rejects.toBe('junk');
  });

  it.each([
    ['a generator', () => throwingAt(7)],
    ['a stream', () => Readable.from(throwingAt(7), { highWaterMark: 1 })],
  ])('that a throw has finished is not taken for the end of the input: %s', async (_, open) => {
    const { run, checkpoint, written, skips } = setUp();
    const step = run({ reader: open(), checkpoint, skipFor: [BadItem] });
    await expect(step).rejects.toBeInstanceOf(ReaderStoppedError);
    await expect(step).rejects.toMatchObject({ cause: expect.any(BadItem) });
    await run({ checkpoint });
    expect([written(), skips]).toEqual([range(10), []]);
  });

  it('that only ever throws ends the step, even with no skip limit', async () => {
    const step = setUp().run({ reader: sturdy(Infinity, () => true), skipPolicy: () => true });
    await expect(step).rejects.toBeInstanceOf(ReaderStoppedError);
  });

  it('has a long run of unreadable records committed a hundred at a time', async () => {
    const reader = range(250).map(() => new Unreadable(new BadItem()));
    expect(await setUp().run({ reader, skipPolicy: () => true })).toMatchObject({ readSkips: 250, commits: 3 });
  });

  it('that fails to open while the checkpoint loads rejects the step', async () => {
    const reader = createReadStream(new URL('no-such-file', import.meta.url));
    const load = () => new Promise((resolve) => reader.on('close', resolve));
    await expect(setUp().run({ reader, checkpoint: { load, save() {} } })).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('is closed when the step fails', async () => {
    const { reader, closed } = closable();
    await expect(setUp().run({ reader, writer: failing(1) })).rejects.toBeInstanceOf(Glitch);
    expect(closed).toHaveBeenCalledTimes(1);
  });

  it('is closed even before its first read', async () => {
    const reader = new PassThrough();
    await expect(setUp().run({ reader, checkpoint: { load: failing(1), save() {} } })).rejects.toBeInstanceOf(Glitch);
    expect(reader.destroyed).toBe(true);
  });

  it("does not hide the step's error by failing to close", async () => {
    const { run, warnings } = setUp();
    const { reader, closed } = closable();
    closed.mockImplementation(() => fail(new Error('stuck')));
    await expect(run({ reader, writer: failing(1) })).rejects.toBeInstanceOf(Glitch);
    expect(warnings).toEqual([expect.stringContaining('closing the reader failed with Error: stuck')]);
  });
});

describe('an abort', () => {
  const reason = new Error('stop');
  function stoppable() {
    const controller = new AbortController();
    return { signal: controller.signal, abort: () => controller.abort(reason) };
  }

  it('before the start writes nothing', async () => {
    const { run, written } = setUp();
    await expect(run({ signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect(written()).toEqual([]);
  });

  it('reaches a step whose every part is synchronous', async () => {
    const { signal, abort } = stoppable();
    const { reader, closed } = closable();
    setImmediate(abort);
    await expect(setUp().run({ reader, signal })).rejects.toBe(reason);
    expect(closed).toHaveBeenCalledTimes(1);
  });

  it('does not wait for a silent reader, and destroys it', async () => {
    const { signal, abort } = stoppable();
    const reader = new PassThrough();
    const step = setUp().run({ reader, signal });
    await once(reader, 'newListener');
    abort();
    await expect(step).rejects.toBe(reason);
    expect(reader.destroyed).toBe(true);
  });

  it("ends a retry's wait", async () => {
    const { signal, abort } = stoppable();
    const clock = new ManualClock();
    const { run, skips } = setUp();
    const step = run({ writer: failing(1), retry: { waitDuration: '1h' }, skipFor: [Error], signal }, { clock });
    await clock.advance(1);
    abort();
    await expect(step).rejects.toBe(reason);
    expect(skips).toEqual([]);
  });

  it('during processing rolls the chunk back', async () => {
    const { signal, abort } = stoppable();
    const { run, written, db } = setUp();
    const processor = jest.fn((n) => (n === 6 && abort(), n));
    await expect(run({ processor, signal })).rejects.toBe(reason);
    expect(processor).toHaveBeenCalledTimes(7);
    expect([written(), db.inTransaction]).toEqual([range(5), false]);
  });

  it('during a write lets it commit first', async () => {
    const { signal, abort } = stoppable();
    const { run, writer, checkpoint, written } = setUp();
    const slowWriter = (items) => (abort(), new Promise(setImmediate).then(() => writer(items)));
    await expect(run({ writer: slowWriter, checkpoint, signal })).rejects.toBe(reason);
    expect([written(), checkpoint.load().position]).toEqual([range(5), 5]);
  });

  it.each(['processor', 'writer'])('that makes the %s throw has nothing skipped', async (part) => {
    const { signal, abort } = stoppable();
    const { run, skips } = setUp();
    const options = { skipFor: [Error], noRollbackFor: [Error], signal };
    await expect(run({ [part]: () => (abort(), fail(new BadItem())), ...options })).rejects.toBe(reason);
    expect(skips).toEqual([]);
  });

  it('that never comes leaves no listener on its signal', async () => {
    const { signal } = stoppable();
    const { run, rejecting } = setUp();
    const glitch = failing(2);
    const processor = (n) => (glitch(), n);
    await run({ processor, writer: rejecting(3), retry: QUICK_RETRY, skipFor: [BadItem], signal });
    await new Promise(setImmediate);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
