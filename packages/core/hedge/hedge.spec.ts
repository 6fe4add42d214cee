import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { applicationEnvironment, manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, hang, heldWork, PENDING, settle, watch } from '../../../test/support/watched-calls.js';
import { Bulkhead, CircuitBreaker, compose, Hedge, HedgeRegistry, Retry, TimeLimiter } from '../public.js';

const boom = new Error('boom');

let env, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
});

const hedgeWith = (options = {}) => new Hedge('h', { delay: 100, ...options }, env);
const aborted = () => runs.map((run) => run.context.signal.aborted);

/** Starts a call, and waits until it has this many hedges. */
async function hedged(policy, hedges = 1, options = {}) {
  const call = watch(policy.execute(body, options));
  await env.clock.advance(100 * hedges);
  return call;
}

function openResponse() {
  const cancel = jest.fn();
  return { response: new Response(new ReadableStream({ cancel })), cancel };
}

describe('a hedge', () => {
  it('has the documented defaults', () => {
    expect(new Hedge('h').config).toStrictEqual({
      percentile: 95,
      maxHedges: 1,
      budget: { ratio: 0.1, burst: 10 },
      eventConsumerBufferSize: 100,
    });
  });

  it('leaves a quick call alone, and no timer behind', async () => {
    const signal = await hedgeWith().execute((context) => context.signal);
    expect([signal.aborted, env.clock.pendingTimers]).toEqual([false, 0]);
  });

  it.each([0, 1])('starts a second attempt after the delay, and aborts the other when attempt %d wins', async (won) => {
    const hedge = hedgeWith();
    const events = eventsOf(hedge);
    const call = watch(hedge.execute(body));
    await env.clock.advance(99);
    expect(runs).toHaveLength(1);
    await env.clock.advance(901);
    runs[won].resolve('won');
    await settle();
    expect([call, aborted()]).toEqual([{ value: 'won' }, [won !== 0, won !== 1]]);
    expect(events).toEqual([
      { type: 'HEDGE', name: 'h', time: 100, attempt: 2, delayMs: 100 },
      { type: 'SUCCESS', name: 'h', time: 1000, attempt: won + 1, durationMs: 1000 },
    ]);
    expect(hedge.metrics).toMatchObject({ successfulCalls: 1, hedges: 1, hedgesWon: won, delayMs: 100 });
  });

  it.each([0, 1])('waits for the other attempt when attempt %d fails', async (failed) => {
    const call = await hedged(hedgeWith());
    runs[failed].reject(boom);
    await settle();
    expect(call).toEqual(PENDING);
    runs[1 - failed].resolve('ok');
    await settle();
    expect(call).toEqual({ value: 'ok' });
  });

  it("gives the first attempt's error when all fail, in whatever order", async () => {
    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      runs.length = 0;
      const call = await hedged(hedgeWith());
      for (const index of order) runs[index].reject(`error ${index}`);
      await settle();
      expect(call).toEqual({ error: 'error 0' });
    }
  });

  it('is no retry: a call that fails before the delay fails at once', async () => {
    const hedge = hedgeWith();
    const call = watch(hedge.execute(body));
    runs[0].reject(boom);
    await env.clock.advance(1000);
    expect([call, runs.length, hedge.metrics.failedCalls]).toEqual([{ error: boom }, 1, 1]);
  });

  it.each([
    [0, 1],
    [3, 4],
  ])('with maxHedges %d makes %d attempts', async (maxHedges, attempts) => {
    await hedged(hedgeWith({ maxHedges }), 10);
    expect(runs).toHaveLength(attempts);
  });

  it.each([
    [404, 2],
    [429, 2],
    [503, 3],
  ])('after a hedge got a %d, makes %d attempts in all', async (status, attempts) => {
    await hedged(hedgeWith({ maxHedges: 2 }));
    runs[1].reject(Object.assign(new Error('no'), { status }));
    await env.clock.advance(1000);
    expect(runs).toHaveLength(attempts);
  });

  it("aborts every attempt with the caller's reason, and counts nothing", async () => {
    const [hedge, caller] = [hedgeWith({ maxHedges: 5 }), new AbortController()];
    const call = await hedged(hedge, 2, { signal: caller.signal });
    caller.abort('gone');
    await settle();
    expect([call, runs.map((run) => run.context.signal.reason)]).toEqual([{ error: 'gone' }, Array(3).fill('gone')]);
    expect([hedge.metrics.failedCalls, env.clock.pendingTimers]).toEqual([0, 0]);
  });

  it("runs a hedge in the caller's async context", async () => {
    const [storage, seen] = [new AsyncLocalStorage(), []];
    storage.run('request', () => watch(hedgeWith().execute(() => (seen.push(storage.getStore()), hang()))));
    await env.clock.advance(100);
    expect(seen).toEqual(['request', 'request']);
  });

  it.each([
    ['in the same moment', () => undefined],
    ['later', settle],
  ])("frees a loser's response that comes %s, and not the winner's", async (_when, pause) => {
    const [first, second] = [openResponse(), openResponse()];
    const call = await hedged(hedgeWith());
    runs[1].resolve(second.response);
    await pause();
    runs[0].resolve(first.response);
    await settle();
    expect(call.value).toBe(second.response);
    expect([first.cancel.mock.calls.length, second.cancel.mock.calls.length]).toEqual([1, 0]);
  });

  it('frees the response of an error that the caller does not get', async () => {
    const [first, second] = [openResponse(), openResponse()];
    await hedged(hedgeWith());
    [first, second].forEach(({ response }, i) => runs[i].reject(Object.assign(new Error('bad'), { response })));
    await settle();
    expect([first.cancel.mock.calls.length, second.cancel.mock.calls.length]).toEqual([0, 1]);
  });

  it.each([
    ['a stream', () => Readable.from(['a'])],
    ['a Request inside an object', () => ({ request: new Request('http://a.test', { method: 'PUT', body: 'a' }) })],
    ['a generator', function* () {}],
    ['an iterator', () => [1].values()],
    ['a generator inside an object', () => ({ body: (async function* () {})() })],
    ['an async iterable', () => ({ async *[Symbol.asyncIterator]() {} })],
  ])('never hedges a call with %s, and says so once', async (_what, make) => {
    const send = jest.fn(hang);
    const guarded = hedgeWith().decorate(send);
    [make(), make()].forEach((argument) => watch(guarded(argument)));
    await env.clock.advance(1000);
    expect([send.mock.calls.length, env.warnings]).toEqual([2, [expect.stringContaining('read only once')]]);
  });

  it('makes no attempt beside one that says it is the last', async () => {
    watch(hedgeWith().execute(body));
    runs[0].context.setExhaustedOnly();
    await env.clock.advance(1000);
    expect(runs).toHaveLength(1);
  });

  it('withdraws a hedge that is still queued when the first attempt says it is the last', async () => {
    const bulkhead = new Bulkhead('b', { maxConcurrentCalls: 1, maxWaitDuration: '1m' }, env);
    const call = await hedged(compose(hedgeWith(), bulkhead));
    runs[0].context.setExhaustedOnly();
    runs[0].reject(boom);
    await settle();
    expect([call, runs.length]).toEqual([{ error: boom }, 1]);
  });

  it('keeps what it has learnt over a reload, and forgets it at reset()', async () => {
    const registry = new HedgeRegistry({ instances: { h: { delay: 7 } } }, env);
    const hedge = registry.hedge('h');
    for (let i = 0; i < 20; i++) await hedge.execute(() => 1);
    reload(registry, {});
    expect(hedge.metrics.delayMs).toBe(1);
    hedge.reset();
    expect(hedge.metrics).toMatchObject({ delayMs: undefined, successfulCalls: 0 });
  });

  it('starts no attempt once the application closes, and lets the one at work finish', async () => {
    env = applicationEnvironment();
    const bulkhead = new Bulkhead('b', { maxConcurrentCalls: 1, maxWaitDuration: '1m' }, env);
    const hedge = hedgeWith({ maxHedges: 2 });
    const call = await hedged(compose(hedge, bulkhead));
    env.scheduler.stop();
    await settle();
    runs[0].resolve('ok');
    await settle();
    expect([call, hedge.metrics.hedges, env.clock.pendingTimers]).toEqual([{ value: 'ok' }, 1, 0]);
  });
});

describe('the learnt delay', () => {
  async function taking(hedge, durations) {
    for (const ms of durations) watch(hedge.execute(() => env.clock.sleep(ms)));
    await env.clock.advance(Math.max(...durations));
  }

  it('is unknown for the first 19 calls, which are not hedged', async () => {
    const hedge = new Hedge('h', {}, env);
    await taking(hedge, [...Array(18).fill(10), 5000]);
    expect(hedge.metrics).toMatchObject({ delayMs: undefined, hedges: 0 });
  });

  it.each([95, 60])('is just above percentile %d of recent calls', async (percentile) => {
    const hedge = new Hedge('h', { percentile }, env);
    await taking(
      hedge,
      Array.from({ length: 100 }, (_, i) => i + 1),
    );
    expect(hedge.metrics.delayMs).toBeGreaterThan(percentile);
    expect(hedge.metrics.delayMs).toBeLessThan(percentile * 1.06);
  });

  it('follows the upstream down again', async () => {
    const hedge = new Hedge('h', {}, env);
    await taking(hedge, Array(100).fill(1000));
    await taking(hedge, Array(500).fill(10));
    expect(hedge.metrics.delayMs).toBeLessThan(11);
  });

  it('grows when calls time out, and does not shrink when they fail fast', async () => {
    const hedge = new Hedge('h', {}, env);
    await taking(hedge, Array(20).fill(10));
    for (let i = 0; i < 500; i++) watch(hedge.execute(() => Promise.reject(boom)));
    await settle();
    expect(hedge.metrics.delayMs).toBeGreaterThan(10);
    const limited = compose(new TimeLimiter('t', {}, env), hedge);
    for (let i = 0; i < 20; i++) watch(limited.execute(hang));
    await env.clock.advance(1000);
    expect(hedge.metrics.delayMs).toBeGreaterThan(1000);
  });
});

describe('the budget', () => {
  it('allows a tenth of the calls and the burst, however long it was quiet before', async () => {
    const hedge = hedgeWith();
    for (let i = 0; i < 1000; i++) await hedge.execute(() => 1);
    for (let i = 0; i < 201; i++) watch(hedge.execute(hang));
    await env.clock.advance(100);
    expect(hedge.metrics).toMatchObject({ hedges: 30, hedgesDenied: 171 });
  });

  it('is earned back by later calls', async () => {
    const hedge = hedgeWith({ budget: { ratio: 0.5, burst: 1 } });
    const denied = [];
    hedge.events.onBudgetSpent((event) => denied.push(event.time));
    for (let i = 0; i < 4; i++) await hedged(hedge);
    expect([hedge.metrics.hedges, denied]).toEqual([2, [200, 400]]);
  });
});

describe('a loser', () => {
  it.each(['outside', 'inside'])('is no failure for a breaker, a limiter or a retry %s', async (side) => {
    const others = [new Retry('r', {}, env), new CircuitBreaker('b', {}, env), new TimeLimiter('t', {}, env)];
    const [retry, breaker, limiter] = others;
    await hedged(side === 'outside' ? compose(...others, hedgeWith()) : compose(hedgeWith(), ...others));
    runs[1].resolve();
    await settle();
    runs[0].reject(boom);
    await env.clock.advance(5000);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
    expect(limiter.metrics).toEqual({ successfulCalls: 1, failedCalls: 0, timedOutCalls: 0 });
    expect([runs.length, retry.metrics.failedWithRetry + retry.metrics.failedWithoutRetry]).toEqual([2, 0]);
  });

  it.each(['outside', 'inside'])('holds a slot of a bulkhead %s until its work has ended', async (side) => {
    const bulkhead = new Bulkhead('b', {}, env);
    await hedged(side === 'outside' ? compose(bulkhead, hedgeWith()) : compose(hedgeWith(), bulkhead));
    runs[1].resolve();
    await settle();
    expect(bulkhead.metrics.availableConcurrentCalls).toBe(24);
    runs[0].resolve();
    await settle();
    expect(bulkhead.metrics.availableConcurrentCalls).toBe(25);
  });

  it('that a full bulkhead refuses does not fail the call', async () => {
    const call = await hedged(compose(hedgeWith(), new Bulkhead('b', { maxConcurrentCalls: 1 }, env)));
    runs[0].resolve('ok');
    await settle();
    expect([call, runs.length]).toEqual([{ value: 'ok' }, 1]);
  });
});
