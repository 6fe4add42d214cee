import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Unreadable } from 'nestjs-seawall/batch';
import { CallNotPermittedError } from 'nestjs-seawall/core';
import { BadItem, fail, Glitch, QUICK_RETRY, setUp } from './step.js';

const KINDS = ['good', 'good', 'good', 'good', 'filtered', 'read', 'process', 'write'];
const POINTS = ['begin', 'process', 'write', 'storeSkips', 'save', 'load', 'commit', 'afterCommit', 'read'];

const scenarios = fc.record({
  kinds: fc.array(fc.constantFrom(...KINDS), { maxLength: 40, size: 'max' }),
  chunkSize: fc.integer({ min: 1, max: 9 }),
  processorTransactional: fc.boolean(),
  noRollback: fc.boolean(),
  transactionRetriesItself: fc.boolean(),
  writerComesFirst: fc.boolean(),
  /** For each point, what happens the first, second, … time that the step comes by. */
  faults: fc.record(
    Object.fromEntries(
      POINTS.map((point) => {
        const fault = fc.constantFrom(
          ...Array(point === 'read' ? 30 : 8).fill(''),
          'glitch',
          'glitch',
          'refusal',
          'abort',
        );
        return [point, fc.array(fault, { maxLength: 25, size: 'max' })];
      }),
    ),
  ),
});

async function runUntilDone({ kinds, faults, noRollback, transactionRetriesItself, writerComesFirst, ...options }) {
  const step = setUp();
  const left = structuredClone(faults);
  let controller;
  let hasQueried;
  function at(point) {
    const fault = left[point].shift();
    if (fault === 'glitch') fail(new Glitch());
    if (fault === 'refusal') fail(new CallNotPermittedError('db'));
    if (fault === 'abort') controller.abort(new Glitch());
  }
  function* reader() {
    for (const [n, kind] of kinds.entries()) yield (at('read'), kind === 'read' ? new Unreadable(new BadItem()) : n);
  }
  async function once(work) {
    at('begin');
    hasQueried = false;
    await step.transaction((tx) => work(tx).then(() => at('commit')));
    at('afterCommit');
  }
  const stops = [];
  for (;;) {
    controller = new AbortController();
    try {
      const counts = await step.run({
        ...options,
        reader: reader(),
        processor(n) {
          at('process');
          return kinds[n] === 'process' ? fail(new BadItem()) : kinds[n] === 'filtered' ? null : n;
        },
        writer(items) {
          if (writerComesFirst && hasQueried) fail(Object.assign(new Error('not first'), { code: '25001' }));
          for (const n of items) step.writer([kinds[n] === 'write' ? fail(new BadItem()) : n]);
          at('write');
        },
        skipWriter: (skips) => (step.skipWriter(skips), at('storeSkips')),
        checkpoint: {
          load: () => (at('load'), (hasQueried = true), step.checkpoint.load()),
          save: (checkpoint) => (step.checkpoint.save(checkpoint), at('save')),
        },
        transaction: transactionRetriesItself ? (work) => once(work).catch(() => once(work)) : once,
        retry: QUICK_RETRY,
        skipFor: [BadItem, CallNotPermittedError],
        // No more than is needed, so that a skip counted twice stops the step.
        skipLimit: kinds.filter((kind) => POINTS.includes(kind)).length,
        noRollbackFor: noRollback ? [BadItem] : [],
        signal: controller.signal,
      });
      return { ...step, counts, stops };
    } catch (error) {
      const injected = error instanceof Glitch || ['CALL_NOT_PERMITTED', 'COMMIT_UNCERTAIN'].includes(error.code);
      if (!injected || stops.push(error.code) > 300) throw error;
    }
  }
}

it('writes, filters or reports as skipped every item exactly once, whatever fails', async () => {
  const allStops = new Set();
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    const { counts, written, skipped, skips, stops, warnings } = await runUntilDone(scenario);
    const positions = (...kinds) => scenario.kinds.flatMap((kind, n) => (kinds.includes(kind) ? n : []));
    const bad = positions('read', 'process', 'write');
    expect(written()).toEqual(positions('good'));
    expect(skipped()).toEqual(bad);
    expect(counts).toMatchObject({
      read: scenario.kinds.length - positions('read').length,
      written: positions('good').length,
      filtered: positions('filtered').length,
      readSkips: positions('read').length,
      processSkips: positions('process').length,
      writeSkips: positions('write').length,
    });
    // Listeners miss the skips of a commit that the step could not confirm, but never hear of one twice.
    const unconfirmed = stops.includes('COMMIT_UNCERTAIN');
    const expected = bad.map((n) => `${scenario.kinds[n]} ${n}`);
    expect(skips).toEqual(expected.filter((skip) => !unconfirmed || skips.includes(skip)));
    expect(warnings).toEqual([]);
    stops.forEach((code) => allStops.add(code));
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
  expect(allStops).toEqual(new Set([undefined, 'CALL_NOT_PERMITTED', 'COMMIT_UNCERTAIN']));
});
