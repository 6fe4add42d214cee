import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import {
  eventsOf,
  hang,
  heldWork,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../test/support/watched-calls.js';
import { Bulkhead, BulkheadFullError, BulkheadRegistry, compose, Retry, TimeLimiter } from '../public.js';

const boom = new Error('boom');

let env, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
});
afterEach(() => void jest.useRealTimers());

const bulkheadWith = (options = {}) => new Bulkhead('h', { maxConcurrentCalls: 1, ...options }, env);
const free = (bulkhead) => bulkhead.metrics.availableConcurrentCalls;

describe('a bulkhead', () => {
  it('has the documented defaults', () => {
    expect(new Bulkhead('h').config).toStrictEqual({
      maxConcurrentCalls: 25,
      maxWaitDuration: 0,
      queueCapacity: 0,
      maxKeys: 10_000,
      shared: false,
      whenStoreUnavailable: 'local',
      eventConsumerBufferSize: 100,
    });
    expect(bulkheadWith({ maxWaitDuration: 1 }).config.queueCapacity).toBe(10_000);
    expect(bulkheadWith({ maxWaitDuration: 1, queueCapacity: 0 }).config.queueCapacity).toBe(0);
  });

  it.each([{}, { queueCapacity: 5 }, { maxWaitDuration: '1h' }])(
    'refuses every call at 0, with %j',
    async (options) => {
      const bulkhead = bulkheadWith({ maxConcurrentCalls: 0, ...options });
      for (const key of [undefined, 'acme']) {
        expect(await rejectionOf(bulkhead.execute(body, { key }))).toMatchObject({ code: 'BULKHEAD_FULL' });
      }
      expect(runs).toEqual([]);
    },
  );

  it('refuses a call over its limit, and frees a slot however the work ends', async () => {
    const bulkhead = bulkheadWith({ maxConcurrentCalls: 2 });
    const events = eventsOf(bulkhead);
    const calls = [1, 2, 3].map(() => watch(bulkhead.execute(body)));
    expect(bulkhead.metrics).toEqual({ availableConcurrentCalls: 0, maxAllowedConcurrentCalls: 2, queuedCalls: 0 });
    runs[0].resolve('ok');
    runs[1].reject(boom);
    await settle();
    expect(calls).toEqual([{ value: 'ok' }, { error: boom }, { error: new BulkheadFullError('h') }]);
    expect(events).toStrictEqual(
      ['PERMITTED', 'PERMITTED', 'REJECTED', 'FINISHED', 'FINISHED'].map((type) => ({
        type: `CALL_${type}`,
        name: 'h',
        time: 0,
      })),
    );
    await rejectionOf(bulkhead.execute(throwing(boom)));
    expect(free(bulkhead)).toBe(2);
  });

  it.each([
    ['onCallPermitted', 'CALL_PERMITTED'],
    ['onCallRejected', 'CALL_REJECTED'],
    ['onCallFinished', 'CALL_FINISHED'],
  ])('gives %s only its own events', async (method, type) => {
    const [bulkhead, heard] = [bulkheadWith(), []];
    bulkhead.events[method]((event) => heard.push(event.type));
    await Promise.allSettled([1, 2].map(() => bulkhead.execute(() => 1)));
    expect(heard).toEqual([type]);
  });

  it('keeps taken slots over reset()', () => {
    const bulkhead = bulkheadWith();
    watch(bulkhead.execute(hang));
    bulkhead.reset();
    expect(free(bulkhead)).toBe(0);
  });
});

describe('its queue', () => {
  it('is first in, first out, and bounded', async () => {
    const bulkhead = bulkheadWith({ queueCapacity: 3 });
    const order = [];
    const calls = [0, 1, 2, 3, 4].map((i) =>
      watch(bulkhead.execute(() => env.clock.sleep(1e6).then(() => order.push(i)))),
    );
    expect([bulkhead.metrics.queuedCalls, env.clock.pendingTimers]).toEqual([3, 1]);
    await env.clock.advance(4e6);
    expect(order).toEqual([0, 1, 2, 3]);
    expect(calls[4].error).toBeInstanceOf(BulkheadFullError);
  });

  it('lets no newcomer take a slot that was just freed', async () => {
    const bulkhead = bulkheadWith({ queueCapacity: 2 });
    const order = [];
    const off = bulkhead.events.onCallFinished(() => (off(), bulkhead.execute(() => order.push('newcomer'))));
    await Promise.all(['first', 'waiter'].map((name) => bulkhead.execute(() => order.push(name))));
    await settle();
    expect(order).toEqual(['first', 'waiter', 'newcomer']);
  });

  it('refuses a call that has waited for maxWaitDuration', async () => {
    const bulkhead = bulkheadWith({ maxWaitDuration: 100 });
    const events = eventsOf(bulkhead);
    const [, waiter] = [1, 2].map(() => watch(bulkhead.execute(body)));
    await env.clock.advance(99);
    expect(waiter).toEqual(PENDING);
    await env.clock.advance(1);
    expect(waiter.error).toBeInstanceOf(BulkheadFullError);
    expect([events.at(-1).type, bulkhead.metrics.queuedCalls]).toEqual(['CALL_REJECTED', 0]);
  });

  it('drops the timer of a call that gets its slot', async () => {
    const bulkhead = bulkheadWith({ maxWaitDuration: 100 });
    await Promise.all([1, 2].map(() => bulkhead.execute(() => 1)));
    expect(env.clock.pendingTimers).toBe(0);
  });

  it.each([0, 1, 2])('lets waiter %i leave at once, and serves the others', async (leaver) => {
    const bulkhead = bulkheadWith({ maxWaitDuration: 100 });
    const [events, caller] = [eventsOf(bulkhead), new AbortController()];
    watch(bulkhead.execute(body));
    const calls = [0, 1, 2].map((i) => watch(bulkhead.execute(() => i, i === leaver ? { signal: caller.signal } : {})));
    caller.abort('gone');
    await settle();
    expect([calls[leaver], bulkhead.metrics.queuedCalls, env.clock.pendingTimers]).toEqual([{ error: 'gone' }, 2, 2]);
    calls.push(watch(bulkhead.execute(() => 3)));
    runs[0].resolve();
    await settle();
    expect(calls).toEqual([0, 1, 2, 3].map((value) => (value === leaver ? { error: 'gone' } : { value })));
    expect(events.map((event) => event.type)).not.toContain('CALL_REJECTED');
  });

  it('gets the slot back from a waiter that aborts just as it is admitted', async () => {
    const [bulkhead, caller] = [bulkheadWith({ queueCapacity: 1 }), new AbortController()];
    bulkhead.events.onCallFinished(() => caller.abort('gone'));
    watch(bulkhead.execute(() => 1));
    expect(await rejectionOf(bulkhead.execute(body, { signal: caller.signal }))).toBe('gone');
    expect([runs.length, free(bulkhead)]).toEqual([0, 1]);
  });

  it('rejects with an error when its wait and a time limit end in the same turn', async () => {
    jest.useFakeTimers();
    const bulkhead = new Bulkhead('h', { maxConcurrentCalls: 1, maxWaitDuration: 99 });
    watch(bulkhead.execute(hang));
    const call = compose(new TimeLimiter('t', { timeoutDuration: 100 }), bulkhead).execute(hang);
    jest.advanceTimersByTime(100);
    expect(await rejectionOf(call)).toBeInstanceOf(Error);
  });

  it('runs each of 100 calls in its own async context', async () => {
    const [bulkhead, storage] = [bulkheadWith({ maxConcurrentCalls: 2, queueCapacity: 98 }), new AsyncLocalStorage()];
    const ids = Array.from({ length: 100 }, (_, id) => id);
    const calls = ids.map((id) => storage.run(id, () => bulkhead.execute(() => storage.getStore())));
    expect(await Promise.all(calls)).toEqual(ids);
    storage.disable();
  });
});

describe('work that its call has given up on', () => {
  const limiter = () => new TimeLimiter('t', { timeoutDuration: 100 }, env);

  it.each([
    ['inside a time limit', (bulkhead) => compose(limiter(), bulkhead)],
    ['around a time limit', (bulkhead) => compose(bulkhead, limiter())],
  ])('keeps its slot %s until it ends', async (_where, stack) => {
    const bulkhead = bulkheadWith();
    const call = watch(stack(bulkhead).execute(body));
    await env.clock.advance(100);
    expect([call.error.code, free(bulkhead)]).toEqual(['TIME_LIMIT_EXCEEDED', 0]);
    runs[0].reject(boom);
    await settle();
    expect(free(bulkhead)).toBe(1);
  });

  it('keeps its slot after an abort until it ends', async () => {
    const [bulkhead, caller] = [bulkheadWith(), new AbortController()];
    const call = bulkhead.execute(body, { signal: caller.signal });
    caller.abort('gone');
    expect([await rejectionOf(call), free(bulkhead)]).toEqual(['gone', 0]);
    runs[0].resolve();
    await settle();
    expect(free(bulkhead)).toBe(1);
  });

  it("keeps the slot around a retry until every attempt's work has ended", async () => {
    const bulkhead = bulkheadWith();
    const call = watch(compose(bulkhead, new Retry('r', { waitDuration: 0 }, env), limiter()).execute(body));
    await env.clock.advance(200);
    const slots = [];
    for (const run of runs.toReversed()) {
      run.resolve('ok');
      await settle();
      slots.push(free(bulkhead));
    }
    expect([call, slots]).toEqual([{ value: 'ok' }, [0, 0, 1]]);
  });

  it("gives up a first attempt's slot without waiting for the work of later attempts", async () => {
    const bulkhead = bulkheadWith({ maxConcurrentCalls: 2 });
    watch(compose(new Retry('r', { maxAttempts: 2, waitDuration: 0 }, env), bulkhead, limiter()).execute(body));
    await env.clock.advance(200);
    runs[0].resolve();
    await settle();
    expect(free(bulkhead)).toBe(1);
  });
});

describe('a reload', () => {
  const limitOf = (maxConcurrentCalls) => ({ instances: { h: { maxConcurrentCalls, queueCapacity: 9 } } });

  it('to a higher limit admits waiters at once', async () => {
    const registry = new BulkheadRegistry(limitOf(1), env);
    for (let i = 0; i < 5; i++) watch(registry.bulkhead('h').execute(body));
    reload(registry, limitOf(3));
    await settle();
    expect(runs).toHaveLength(3);
  });

  it.each([undefined, 'acme'])('to 0 refuses waiters and lets running work end, for key %p', async (key) => {
    const registry = new BulkheadRegistry(limitOf(1), env);
    const calls = [0, 1].map(() => watch(registry.bulkhead('h').execute(body, { key })));
    reload(registry, limitOf(0));
    runs[0].resolve('done');
    await settle();
    expect(calls).toMatchObject([{ value: 'done' }, { error: { code: 'BULKHEAD_FULL' } }]);
    reload(registry, limitOf(1));
    expect(await registry.bulkhead('h').execute(() => 'ran', { key })).toBe('ran');
  });

  it('to a lower limit admits nobody until enough work has ended', async () => {
    const registry = new BulkheadRegistry(limitOf(2), env);
    for (let i = 0; i < 4; i++) watch(registry.bulkhead('h').execute(body));
    reload(registry, limitOf(1));
    expect(free(registry.bulkhead('h'))).toBe(0);
    const started = [];
    for (const i of [0, 1]) {
      runs[i].resolve();
      await settle();
      started.push(runs.length);
    }
    expect(started).toEqual([2, 3]);
  });
});
