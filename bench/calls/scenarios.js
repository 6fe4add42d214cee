import assert from 'node:assert/strict';
import { of } from 'rxjs';
import { allAtOnce, oneAfterAnother } from '../harness/time-calls.js';

const succeeds = async (id) => id;
const returnsItsArgument = async (call) => assert.equal(await call(7), 7);

const failure = new Error('made once, so that its stack is in no figure');
const failedOnce = new Array(1000).fill(false);
let attempts = 0;

/**
 * `work` is the guarded function. `check` proves that a library's set-up does what the row says
 * before it is timed. `setUp` names the library's function that guards `work`.
 */
export const scenarios = {
  three: { title: 'Retry, breaker and time limit', work: succeeds, check: returnsItsArgument },
  signal: {
    title: 'The same, reading the signal',
    work: async (id, signal) => (signal.aborted ? -1 : id),
    check: returnsItsArgument,
  },
  inFlight: {
    title: 'The same, 1,000 calls in flight',
    setUp: 'three',
    work: succeeds,
    check: returnsItsArgument,
    batch: (call) => allAtOnce(call, 1000),
  },
  observable: { title: 'The same, on an Observable', work: (id) => of(id), check: returnsItsArgument },
  retry: { title: 'Retry alone', work: succeeds, check: returnsItsArgument },
  oneRetry: {
    title: 'One retry with no wait, 1,000 in flight',
    setUp: 'retry',
    async work(id) {
      attempts++;
      failedOnce[id] = !failedOnce[id];
      if (failedOnce[id]) throw failure;
      return id;
    },
    async check(call) {
      await returnsItsArgument(call);
      assert.equal(attempts, 2);
    },
    // Some libraries wait for a timer even when the wait is 0; side by side, that idle time is not counted.
    batch: (call) => allAtOnce(call, 1000),
  },
  breaker: { title: 'Breaker alone', work: succeeds, check: returnsItsArgument },
  refusal: {
    title: 'Refusal by an open breaker',
    setUp: 'breaker',
    async work() {
      attempts++;
      throw failure;
    },
    async check(call) {
      for (let i = 0; i < 200; i++) await assert.rejects(call(i));
      const before = attempts;
      await assert.rejects(call(0), (error) => error !== failure);
      assert.equal(attempts, before);
    },
    batch: (call) => oneAfterAnother((id) => call(id).catch(() => undefined)),
  },
};
