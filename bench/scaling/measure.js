// Prints one figure about how cost grows. Usage: node --expose-gc measure.js <case> <size>
import assert from 'node:assert/strict';
import { RateLimiter as Limiter } from '../../dist/esm/core/public.js';
import { Bulkhead, CircuitBreaker, guarded, RateLimiter, threePolicies } from '../harness/seawall.js';
import { oneAfterAnother, timeCalls } from '../harness/time-calls.js';

const work = async (id) => id;

async function window(slidingWindowType, slidingWindowSize) {
  // One result in ten is a failure, so that the breaker has rates to judge.
  const options = { slidingWindowType, slidingWindowSize, recordResultPredicate: (id) => id % 10 === 0 };
  return timeCalls(oneAfterAnother(await guarded(work, [CircuitBreaker(options)])));
}

/** Keeps `waiters` calls queued: each call that ends is followed by a new one. */
function queued(call, waiters) {
  return timeCalls(async () => {
    const calls = Math.max(2 * waiters, 20_000);
    let started = 0;
    const caller = async () => {
      while (started++ < calls) await call(0);
    };
    await Promise.all(Array.from({ length: waiters + 1 }, caller));
    return calls;
  });
}

/** The least that a queue can be: each call waits on the promise of the one before. */
function chained() {
  let last = Promise.resolve();
  return (id) => (last = last.then(() => work(id)));
}

/** Joins a limiter's queue of `waiters` calls and leaves it again; being served is a matter of waiting. */
async function joinAndLeave(waiters) {
  const limiter = new Limiter('full', {
    limitForPeriod: 1,
    limitRefreshPeriod: '1h',
    timeoutDuration: 1e15,
    queueCapacity: waiters + 1,
  });
  for (let i = 0; i <= waiters; i++) void limiter.execute(work);
  assert.equal(limiter.metrics.queuedCalls, waiters);
  return timeCalls(
    oneAfterAnother(() => {
      const controller = new AbortController();
      const call = limiter.execute(work, { signal: controller.signal });
      controller.abort('gone');
      return call.catch((reason) => assert.equal(reason, 'gone'));
    }),
  );
}

async function heapAfter(calls) {
  const call = await guarded(work, [...threePolicies(), Bulkhead(), RateLimiter({ limitForPeriod: 1e9 })]);
  await oneAfterAnother(call, calls)();
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1024;
}

const cases = {
  countWindow: (size) => window('COUNT_BASED', size),
  timeWindow: (size) => window('TIME_BASED', size),
  bulkhead: async (size) =>
    queued(await guarded(work, [Bulkhead({ maxConcurrentCalls: 1, queueCapacity: size + 1 })]), size),
  chain: (size) => queued(chained(), size),
  limiter: joinAndLeave,
  heap: heapAfter,
};

console.log(await cases[process.argv[2]](Number(process.argv[3])));
process.exit();
