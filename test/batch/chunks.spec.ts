import { describe, expect, it, jest } from '@jest/globals';
import { runChunkStep, SkipLimitExceededError, Unreadable } from 'nestjs-seawall/batch';
import {
  BulkheadFullError,
  CallNotPermittedError,
  CircuitBreaker,
  ManualClock,
  RequestNotPermittedError,
  ResilienceShutdownError,
  Retry,
  RetryVetoedError,
  TimeLimitExceededError,
} from 'nestjs-seawall/core';
import { BadItem, fail, failing, Glitch, QUICK_RETRY, range, setUp } from './step.js';

describe('a step without failures', () => {
  it('processes, filters and writes in chunks', async () => {
    const writer = jest.fn();
    const processor = async (n) => (n === 1 ? null : n * 10);
    const counts = await runChunkStep({ reader: range(5), chunkSize: 2, processor, writer });
    expect(writer.mock.calls.map(([items]) => items)).toEqual([[0], [20, 30], [40]]);
    expect(counts).toEqual({
      read: 5,
      written: 4,
      filtered: 1,
      readSkips: 0,
      processSkips: 0,
      writeSkips: 0,
      commits: 3,
      rollbacks: 0,
    });
  });

  it('writes falsy items as they are', async () => {
    const writer = jest.fn();
    await runChunkStep({ reader: [0, '', null, undefined, false], writer });
    expect(writer.mock.calls[0][0]).toEqual([0, '', null, undefined, false]);
  });

  it('never gives the writer an empty list, and opens no transaction for an empty input', async () => {
    const writer = jest.fn();
    expect(await runChunkStep({ reader: [1], processor: () => null, writer })).toMatchObject({ commits: 1 });
    expect(await runChunkStep({ reader: [], writer })).toMatchObject({ commits: 0 });
    expect(writer).not.toHaveBeenCalled();
  });

  it('hands the transaction to the processor and the writer', async () => {
    const { run, db } = setUp();
    const seen = new Set();
    await run({ processor: (n, tx) => (seen.add(tx), n), writer: (_, tx) => seen.add(tx) });
    expect([...seen]).toEqual([db]);
  });

  it('reports progress after each commit', async () => {
    const { run, written } = setUp();
    const seen = [];
    await run({ listeners: [{ onProgress: (p) => seen.push([p.position, p.counts.commits, written().length]) }] });
    expect(seen).toEqual([
      [5, 1, 5],
      [10, 2, 10],
    ]);
  });
});

describe('a failing write', () => {
  it('stops the step with its own error by default, and keeps the chunks before it', async () => {
    const { run, rejecting, written } = setUp();
    await expect(run({ writer: rejecting(7) })).rejects.toBeInstanceOf(BadItem);
    expect(written()).toEqual(range(5));
  });

  it("is retried after the retry's wait", async () => {
    const { run, writer, written } = setUp();
    const clock = new ManualClock();
    const glitch = failing(1);
    const retry = { waitDuration: '2s' };
    const done = run({ writer: (items) => (writer(items), glitch()), retry }, { clock });
    await clock.advance(1999);
    expect(written()).toEqual([]);
    await clock.advance(1);
    expect(await done).toMatchObject({ written: 10, commits: 2, rollbacks: 1 });
    expect(written()).toEqual(range(10));
  });

  it('shows in the events and metrics of a Retry', async () => {
    const retry = new Retry('import', QUICK_RETRY);
    const onRetry = jest.fn();
    retry.events.onRetry(onRetry);
    await setUp().run({ writer: failing(2), retry });
    expect(onRetry).toHaveBeenCalledTimes(2);
    expect(retry.metrics).toMatchObject({ successfulWithRetry: 1, successfulWithoutRetry: 1 });
  });

  it('is retried, then scanned one item at a time, and costs only the bad item', async () => {
    const { run, rejecting, written, skips } = setUp();
    const writer = jest.fn(rejecting(1));
    const retry = { maxAttempts: 2, waitDuration: 0 };
    const counts = await run({ reader: range(6), chunkSize: 3, writer, retry, skipFor: [BadItem] });
    expect(writer.mock.calls.map(([items]) => items.join(''))).toEqual(['012', '012', '0', '1', '2', '345']);
    expect(written()).toEqual([0, 2, 3, 4, 5]);
    expect(skips).toEqual(['write 1']);
    expect(counts).toMatchObject({ read: 6, written: 5, writeSkips: 1, commits: 4, rollbacks: 3 });
  });

  it('is retried during a scan when its error is not skippable', async () => {
    const { run, rejecting, written } = setUp();
    const glitch = failing(2);
    const writer = (items) => (items[0] === 3 && glitch(), rejecting(1)(items));
    await run({ writer, retry: QUICK_RETRY, skipFor: [BadItem] });
    expect(written()).toEqual([0, ...range(8, 2)]);
  });

  it('is scanned with the whole chunk even if the writer empties its list', async () => {
    const { run, rejecting, written } = setUp();
    await run({ writer: (items) => rejecting(0)(items.splice(0)), skipFor: [BadItem] });
    expect(written()).toEqual(range(9, 1));
  });

  it('is skipped by the error that a retry has wrapped', async () => {
    const { run, rejecting } = setUp();
    const retry = { maxAttempts: 2, waitDuration: 0, wrapOnExhausted: true };
    const onSkipInWrite = jest.fn();
    const writer = new Retry('inner', retry).decorate(rejecting(0));
    await run({ writer, retry, skipFor: [BadItem], listeners: { onSkipInWrite } });
    expect(onSkipInWrite.mock.calls).toEqual([[0, expect.any(BadItem)]]);
  });

  it('still rolls back when noRollbackFor names its error', async () => {
    const { run, rejecting, written } = setUp();
    await run({ writer: rejecting(4), skipFor: [BadItem], noRollbackFor: [BadItem] });
    expect(written()).toEqual([0, 1, 2, 3, 5, 6, 7, 8, 9]);
  });
});

describe('a failing processor', () => {
  const tracing = (calls, act) => (n) => (calls.push(n), act(n));
  const badTwo = (n) => (n === 2 ? fail(new BadItem()) : n === 0 ? null : n);

  it('has the chunk rolled back and replayed, without its skipped and filtered items', async () => {
    const { run, written, skips } = setUp();
    const calls = [];
    const counts = await run({ reader: range(4), processor: tracing(calls, badTwo), skipFor: [BadItem] });
    expect(calls).toEqual([0, 1, 2, 1, 3]);
    expect([written(), skips]).toEqual([[1, 3], ['process 2']]);
    expect(counts).toMatchObject({ read: 4, written: 2, filtered: 1, processSkips: 1, commits: 1, rollbacks: 1 });
  });

  it('has attempts of its own for each item', async () => {
    const { run, written } = setUp();
    const glitches = range(10).map(() => failing(2));
    const counts = await run({ processor: (n) => (glitches[n](), n), retry: QUICK_RETRY });
    expect(written()).toEqual(range(10));
    expect(counts.rollbacks).toBe(20);
  });

  it('is skipped once its attempts are used up, and stops the step if it may not be', async () => {
    const calls = [];
    const options = { reader: [7], processor: tracing(calls, () => fail(new Glitch())), retry: QUICK_RETRY };
    expect(await setUp().run({ ...options, skipFor: [Glitch] })).toMatchObject({ processSkips: 1 });
    expect(calls).toEqual([7, 7, 7]);
    await expect(setUp().run(options)).rejects.toBeInstanceOf(Glitch);
  });

  it('is skipped on the spot for a no-rollback error', async () => {
    const calls = [];
    const lists = { skipFor: [BadItem], noRollbackFor: [BadItem], retry: { waitDuration: 0 } };
    const counts = await setUp().run({ reader: range(4), processor: tracing(calls, badTwo), ...lists });
    expect(calls).toEqual([0, 1, 2, 3]);
    expect(counts).toMatchObject({ processSkips: 1, rollbacks: 0 });
  });

  it('stops the step for a no-rollback error that is not skippable', async () => {
    const step = setUp().run({ processor: badTwo, skipFor: [Glitch], noRollbackFor: [BadItem] });
    await expect(step).rejects.toBeInstanceOf(BadItem);
  });

  it('runs once for each item through replays and a scan when it is not transactional', async () => {
    const { run, rejecting, written } = setUp();
    const calls = [];
    const processor = tracing(calls, badTwo);
    await run({ processor, processorTransactional: false, writer: rejecting(3), skipFor: [BadItem] });
    expect(calls).toEqual(range(10));
    expect(written()).toEqual([1, ...range(6, 4)]);
  });

  it('is an error when it returns undefined, which is never skipped', async () => {
    const step = setUp().run({ processor: () => undefined, skipPolicy: () => true });
    await expect(step).rejects.toThrow('returned undefined for the item at position 0; return null to filter');
  });
});

describe('skipping', () => {
  const oneInEachPhase = ({ rejecting }) => ({
    reader: [0, new Unreadable(new BadItem()), 2, 3, 4],
    processor: (n) => (n === 2 ? fail(new BadItem()) : n * 10),
    writer: rejecting(30),
    skipFor: [BadItem],
  });

  it('has one limit for all phases', async () => {
    const step = setUp();
    expect(await step.run({ ...oneInEachPhase(step), skipLimit: 3 })).toMatchObject({ written: 2 });
    const error = await step.run({ ...oneInEachPhase(step), skipLimit: 2 }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SkipLimitExceededError);
    expect(error).toMatchObject({ code: 'SKIP_LIMIT_EXCEEDED', skipLimit: 2, position: 3, cause: expect.any(BadItem) });
  });

  it('allows ten skips by default, and any number under a skip policy', async () => {
    const options = { reader: range(11), writer: () => fail(new BadItem()) };
    await expect(setUp().run({ ...options, skipFor: [BadItem] })).rejects.toMatchObject({ position: 10 });
    expect(await setUp().run({ ...options, skipPolicy: () => true })).toMatchObject({ writeSkips: 11 });
    await expect(setUp().run({ ...options, skipPolicy: () => true, skipLimit: 0 })).rejects.toThrow('skipLimit of 0');
  });

  it('tells a skip policy the phase and the skips so far', async () => {
    const step = setUp();
    const asked = new Set();
    const skipPolicy = (_, { phase, skipCount }) => Boolean(asked.add(`${phase} ${skipCount}`));
    await step.run({ ...oneInEachPhase(step), skipFor: [], skipPolicy });
    expect([...asked]).toEqual(['read 0', 'process 1', 'write 2']);
  });

  it.each([() => fail(new Error('oops')), () => Promise.resolve(false)])(
    'skips nothing for a broken policy',
    async (policy) => {
      const { run, rejecting, warnings } = setUp();
      await expect(run({ writer: rejecting(1), skipPolicy: policy })).rejects.toBeInstanceOf(BadItem);
      expect(warnings).toEqual([expect.stringContaining('skipPolicy')]);
    },
  );

  it('lets the nearer of skipFor and noSkipFor win', async () => {
    const { run, rejecting } = setUp();
    const writer = rejecting(1);
    await expect(run({ writer, skipFor: [Error], noSkipFor: [BadItem] })).rejects.toBeInstanceOf(BadItem);
    expect(await run({ writer, skipFor: [BadItem], noSkipFor: [Error] })).toMatchObject({ writeSkips: 1 });
  });

  it('tells the listener of each phase once, and stores each skip in its transaction', async () => {
    const step = setUp();
    const listeners = { onSkipInRead: jest.fn(), onSkipInProcess: jest.fn(), onSkipInWrite: jest.fn() };
    await step.run({ ...oneInEachPhase(step), listeners, skipWriter: step.skipWriter });
    expect(listeners.onSkipInRead.mock.calls).toEqual([[expect.any(BadItem)]]);
    expect(listeners.onSkipInProcess.mock.calls).toEqual([[2, expect.any(BadItem)]]);
    expect(listeners.onSkipInWrite.mock.calls).toEqual([[30, expect.any(BadItem)]]);
    expect(step.skipped()).toEqual([1, 2, 3]);
  });

  it('goes on when a listener fails, with a warning', async () => {
    const { run, rejecting, warnings } = setUp();
    const onSkip = jest.fn();
    const listeners = [{ onSkip: async () => fail(new Error('full disk')) }, { onSkip }];
    expect(await run({ writer: rejecting(1), skipFor: [BadItem], listeners })).toMatchObject({ written: 9 });
    expect(onSkip).toHaveBeenCalledTimes(1);
    expect(warnings).toEqual(["Step 'chunk': a listener's onSkip failed with Error: full disk"]);
  });

  it('leaves no item out when its skip cannot be stored', async () => {
    const { run, rejecting, written, skips } = setUp();
    const skipWriter = () => fail(new Error('full disk'));
    await expect(run({ writer: rejecting(1), skipFor: [Error], skipWriter })).rejects.toThrow('full disk');
    expect([written(), skips]).toEqual([[0], []]);
  });
});

describe("a policy's refusal", () => {
  const refusals = [
    new CallNotPermittedError('db'),
    new BulkheadFullError('db'),
    new RequestNotPermittedError('db'),
    new ResilienceShutdownError('db', new BadItem()),
    new RetryVetoedError('db'),
    new Error('wrapped', { cause: new CallNotPermittedError('db') }),
  ];
  const skipAll = { skipFor: [Error], skipPolicy: () => true };

  it.each(refusals)('never has an item skipped: %s', async (refusal) => {
    const { run, skips } = setUp();
    await expect(run({ writer: () => fail(refusal), ...skipAll })).rejects.toBe(refusal);
    await expect(run({ processor: () => fail(refusal), ...skipAll })).rejects.toBe(refusal);
    expect(skips).toEqual([]);
  });

  it('lets a slow item be skipped in processing, but not in a write that may still land', async () => {
    const timeout = new TimeLimitExceededError('db', 10);
    await expect(setUp().run({ writer: () => fail(timeout), ...skipAll })).rejects.toBe(timeout);
    expect(await setUp().run({ processor: () => fail(timeout), ...skipAll })).toMatchObject({ processSkips: 10 });
  });

  it('stops a scan when the breaker opens, and the next run goes on from there', async () => {
    const { run, rejecting, checkpoint, written, skips } = setUp();
    const breaker = new CircuitBreaker('db', { slidingWindowSize: 3 });
    const options = { writer: breaker.decorate(rejecting(1)), checkpoint, ...skipAll };
    await expect(run(options)).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(written()).toEqual([0]);
    breaker.reset();
    await run(options);
    expect([written(), skips]).toEqual([[0, ...range(8, 2)], ['write 1']]);
  });

  it('is waited out by a retry that names it', async () => {
    const { run, writer, written } = setUp();
    const clock = new ManualClock();
    const breaker = new CircuitBreaker('db', { waitDurationInOpenState: '5s' }, { clock });
    breaker.transitionTo('OPEN');
    const retry = { retryFor: [CallNotPermittedError], waitDuration: '3s' };
    const done = run({ writer: breaker.decorate(writer), retry }, { clock });
    await clock.advance(6000);
    await done;
    expect(written()).toEqual(range(10));
  });
});

describe('the options', () => {
  it.each([
    [{ reader: undefined }, "Step 'chunk'.reader: missing"],
    [{ writer: undefined, name: 'films' }, "Step 'films'.writer: missing; expected a function"],
    [{ reader: 'films.csv' }, "but got 'films.csv'"],
    [{ reader: function* () {} }, 'call a generator function'],
    [{ reader: Promise.resolve([]) }, 'await a promise'],
    [{ reader: { openAt: () => 5 } }, 'openAt() must give an iterable, but gave 5'],
    [{ chunkSize: 0 }, 'chunkSize: expected a whole number (at least 1), but got 0'],
    [{ skipLimit: -1 }, "skipLimit: expected a whole number (at least 0) or 'unlimited'"],
    [{ skipFor: [undefined] }, 'skipFor: expected a list of error classes'],
    [{ checkpoint: { save() {} } }, 'checkpoint: expected an object with load and save'],
    [{ listeners: { onSkipp() {} } }, "'onSkipp' would never be called; the nearest is onSkip"],
    [{ listeners: [() => undefined] }, 'listeners: expected an object with any of the methods'],
    [{ signal: new AbortController() }, 'signal: expected an AbortSignal'],
    [{ retry: 3 }, 'retry: expected a Retry or its options, but got 3'],
    [{ retry: { maxAttempts: 0 } }, 'maxAttempts: expected a whole number'],
    [{ retry: { stateful: true } }, 'leave out stateful'],
    [{ retry: { resultPredicate: Boolean } }, 'leave out resultPredicate'],
    [{ retry: new CircuitBreaker('db') }, 'put other policies around the writer'],
  ])('are refused before anything is written: case %#', async (options, message) => {
    const { run, written } = setUp();
    await expect(run(options)).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringContaining(message),
    });
    expect(written()).toEqual([]);
  });

  it('must be given', async () => {
    await expect(runChunkStep()).rejects.toThrow(/reader: missing[^]*writer: missing/);
  });

  it('bring a warning when they are misspelt or have no effect', async () => {
    const { run, warnings } = setUp();
    await run({ chunksize: 2, skipLimit: 5 });
    expect(warnings).toEqual([
      expect.stringContaining('the nearest is chunkSize'),
      expect.stringContaining('skipLimit: has no effect'),
    ]);
  });
});
