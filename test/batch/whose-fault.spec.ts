import { describe, expect, it } from '@jest/globals';
import { InternalServerErrorException, ServiceUnavailableException } from '@nestjs/common';
import { Unreadable } from 'nestjs-seawall/batch';
import { BadItem, fail, failing, QUICK_RETRY, range, setUp } from './step.js';

class QueryError extends Error {}
class OptimisticLockVersionMismatchError extends Error {}
const failure = (code) => Object.assign(new QueryError('failed'), { code, severity: 'ERROR' });

describe('during a scan', () => {
  it.each([
    ['one that the chunk did not meet', {}, undefined],
    ['a transient one that skipFor names', { skipFor: [BadItem, '40P01'], retryFor: ['40P01'] }, failure('40P01')],
  ])('a good item is retried for a skippable error, if that is %s', async (_which, lists, error) => {
    const { run, rejecting, written, skips } = setUp();
    const { skipFor = [Error], retryFor = QUICK_RETRY.retryFor } = lists;
    const glitch = failing(2, error);
    const writer = (items) => (items[0] === 3 && glitch(), rejecting(1)(items));
    await run({ writer, retry: { ...QUICK_RETRY, retryFor }, skipFor });
    expect([written(), skips]).toEqual([[0, ...range(8, 2)], ['write 1']]);
  });

  it('a good item is retried for the very deadlock that used up the attempts of its chunk', async () => {
    const { run, writer, written } = setUp();
    const deadlock = failing(4, failure('40P01'));
    await run({ writer: (items) => (deadlock(), writer(items)), retry: { waitDuration: 0 }, skipFor: ['40P01'] });
    expect(written()).toEqual(range(10));
  });
});

describe("a failure that is not the item's", () => {
  const inEachPhase = (error) => [
    { reader: [new Unreadable(error)] },
    { reader: [0], processor: () => fail(error) },
    { reader: [0], writer: () => fail(error) },
  ];

  it.each([
    ...['40P01', '57P01', '53100', '42P01', '42501', '25P02', 'ECONNRESET', 'SQLITE_READONLY'].map(failure),
    new BadItem('wrapped', { cause: failure('40001') }),
    new ServiceUnavailableException(),
  ])('is skipped for no wide class, predicate or policy: case %#', async (error) => {
    const { run, skips } = setUp();
    const wide = { skipFor: [Error, QueryError, 'QueryError', BadItem, () => true], skipPolicy: () => true };
    for (const phase of inEachPhase(error)) await expect(run({ ...phase, ...wide })).rejects.toBe(error);
    expect(skips).toEqual([]);
  });

  it.each([
    ['40P01', failure('40P01')],
    ['conflict', failure('40P01')],
    ['transient', failure('ECONNRESET')],
    ['42501', failure('42501')],
    [503, new ServiceUnavailableException()],
    [ServiceUnavailableException, new ServiceUnavailableException()],
    [OptimisticLockVersionMismatchError, new OptimisticLockVersionMismatchError()],
  ])('is skipped when skipFor names it: %p', async (matcher, error) => {
    const { run, skips } = setUp();
    for (const phase of inEachPhase(error)) await run({ ...phase, skipFor: [matcher] });
    expect(skips).toEqual(['read 0', 'process 0', 'write 0']);
  });

  it('includes a table that SQLite lacks', async () => {
    const { run, db } = setUp();
    await expect(run({ writer: () => db.exec('DELETE FROM nowhere'), skipFor: [Error] })).rejects.toMatchObject({
      code: 'SQLITE_ERROR',
    });
  });

  it('does not include a 500 in the processor, which one item can cause', async () => {
    const processor = (n) => (n === 1 ? fail(new InternalServerErrorException()) : n);
    expect(await setUp().run({ processor, skipFor: [Error] })).toMatchObject({ written: 9, processSkips: 1 });
  });
});
