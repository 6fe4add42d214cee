import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { of } from 'rxjs';
import { applicationEnvironment, manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import {
  eventsOf,
  hang,
  heldWork,
  inTurn,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../test/support/watched-calls.js';
import { Cache, CacheRegistry, CircuitBreaker, compose, Hedge, Retry, TimeLimiter } from '../public.js';

const boom = new Error('boom');
const withStatus = (status) => Object.assign(new Error(`HTTP ${status}`), { status });
const key = { key: 'k' };

let env, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
});

const cacheWith = (options = {}) => new Cache('c', options, env);
const ask = (policy, options = {}) => watch(policy.execute(body, { ...key, ...options }));

async function holding(value, options) {
  const cache = cacheWith(options);
  await cache.execute(() => value, key);
  return cache;
}

describe('concurrent calls with one key', () => {
  it('share one run and one object, which is not kept by default', async () => {
    const [cache, value] = [cacheWith(), {}];
    const calls = [ask(cache), ask(cache), ask(cache, { key: 'other' })];
    runs[0].resolve(value);
    await settle();
    expect([calls[0].value === value, calls[1].value === value, calls[2]]).toEqual([true, true, PENDING]);
    ask(cache);
    expect([runs.length, cache.metrics]).toMatchObject([3, { misses: 3, mergedCalls: 1, entries: 0 }]);
  });

  it('share a failure, which no later call gets, not even from a listener', async () => {
    const cache = cacheWith({ ttl: '1m' });
    const calls = [ask(cache), ask(cache)];
    cache.events.onError(() => calls.push(ask(cache)));
    runs[0].reject(boom);
    await settle();
    runs[1].resolve('ok');
    await settle();
    expect(calls).toEqual([{ error: boom }, { error: boom }, { value: 'ok' }]);
  });

  it('keep the run going until the last has left, and then a new call starts afresh', async () => {
    const [cache, callers] = [cacheWith({ ttl: '1m' }), [new AbortController(), new AbortController()]];
    const calls = callers.map(({ signal }) => ask(cache, { signal }));
    callers[0].abort('first');
    await settle();
    expect([calls, runs[0].context.signal.aborted]).toEqual([[{ error: 'first' }, PENDING], false]);
    callers[1].abort('last');
    const later = ask(cache);
    runs[0].resolve('abandoned');
    await settle();
    expect([runs[0].context.signal.reason, later, cache.metrics.failedRuns]).toEqual(['last', PENDING, 0]);
  });

  it("are not cut short by the first caller's time limit", async () => {
    const cache = cacheWith();
    const calls = [ask(compose(new TimeLimiter('t', {}, env), cache)), ask(cache)];
    await env.clock.advance(1000);
    runs[0].resolve('ok');
    await settle();
    expect([calls[0].error.code, calls[1]]).toEqual(['TIME_LIMIT_EXCEEDED', { value: 'ok' }]);
  });

  it('each get their own fallback, whose value is not kept', async () => {
    const cache = cacheWith({ ttl: '1m' });
    const calls = [ask(cache, { recover: () => 'mine' }), ask(cache), ask(cache, { recover: () => 'yours' })];
    runs[0].reject(boom);
    await settle();
    expect([calls, cache.metrics.entries]).toEqual([[{ value: 'mine' }, { error: boom }, { value: 'yours' }], 0]);
  });

  it('each hear what a retry further in has made of the error', async () => {
    const retry = new Retry('r', { waitDuration: 0, notRecoverable: [RangeError] }, env);
    const policy = compose(cacheWith(), retry);
    const recover = (_error, { retryCount }) => retryCount;
    const twice = (error) => [1, 2].map(() => watch(policy.execute(throwing(error), { ...key, recover })));
    const recovered = twice(boom);
    await settle();
    const refused = twice(new RangeError('no'));
    await settle();
    expect([recovered, refused.map((call) => call.error.message)]).toEqual([
      [{ value: 3 }, { value: 3 }],
      ['no', 'no'],
    ]);
  });

  it("do not lend the run the first caller's attempts or attributes", async () => {
    const seen = [];
    const retry = new Retry('r', { waitDuration: 0, listeners: [{ open: (c) => void c.attributes.set(1, 1) }] }, env);
    const attempt = ({ retryCount, attributes }) => (seen.push([retryCount, attributes.size]), Promise.reject(boom));
    await rejectionOf(compose(retry, cacheWith()).execute(attempt, key));
    expect(seen).toEqual(Array(3).fill([0, 0]));
  });

  it('stop joining a run that never ends, and are all answered by the next', async () => {
    const cache = cacheWith();
    const stuck = ask(cache);
    await env.clock.advance(30_000);
    const later = ask(cache);
    runs[1].resolve('ok');
    await settle();
    expect([stuck, later, runs[0].context.signal.aborted]).toEqual([{ value: 'ok' }, { value: 'ok' }, true]);
  });

  it('keep the value of a run that outlasted shareFor, if it ends first', async () => {
    const cache = cacheWith({ ttl: '1m', shareFor: 10 });
    ask(cache);
    await env.clock.advance(10);
    ask(cache);
    runs[0].resolve('slow');
    await settle();
    expect(await cache.execute(hang, key)).toBe('slow');
  });

  it('do not wait for themselves when the work calls itself, at once, later or by way of another key', async () => {
    const cache = cacheWith({ ttl: '1m' });
    const inner = () => cache.execute(() => 'inner', key);
    for (const work of [inner, () => settle().then(inner), () => cache.execute(inner, { key: 'other' })]) {
      cache.reset();
      expect(await cache.execute(async () => `outer ${await work()}`, key)).toBe('outer inner');
      expect(await cache.execute(hang, key)).toBe('outer inner');
    }
  });
});

describe('ttl', () => {
  it.each([undefined, null, NaN, -0, false, '', 1n, Symbol('s')])('answers with %p without calling', async (value) => {
    const cache = await holding(value, { ttl: 100 });
    await env.clock.advance(99);
    expect(await cache.execute(throwing(boom), key)).toBe(value);
    await env.clock.advance(1);
    expect(await cache.execute(() => 'new', key)).toBe('new');
  });

  it('tells listeners of each call, without its key or value', async () => {
    const cache = cacheWith({ ttl: 'unlimited' });
    const events = eventsOf(cache);
    await Promise.all([1, 2].map(() => cache.execute(() => 'secret', key)));
    await env.clock.advance(1e12);
    await cache.execute(hang, key);
    expect(events).toEqual([
      { type: 'MISS', name: 'c', time: 0, merged: false },
      { type: 'MISS', name: 'c', time: 0, merged: true },
      { type: 'HIT', name: 'c', time: 1e12, ageMs: 1e12, stale: false },
    ]);
  });

  it('keeps no more than maxEntries, and drops the least recently used', async () => {
    const cache = cacheWith({ ttl: '1m', maxEntries: 3 });
    for (const key of ['a', 'b', 'c', 'a', 'd']) await cache.execute(() => 'kept', { key });
    const calls = ['a', 'b', 'c', 'd'].map((key) => ask(cache, { key }));
    await settle();
    expect(calls.map((call) => call.value)).toEqual(['kept', undefined, 'kept', 'kept']);
    expect(cache.metrics).toMatchObject({ entries: 3, evictions: 1 });
  });

  it('holds nothing for keys that failed or were evicted', async () => {
    const cache = cacheWith({ ttl: '1m', maxEntries: 5 });
    for (let key = 0; key < 100; key++) await cache.execute(key % 2 ? throwing(boom) : () => 1, { key }).catch(String);
    expect(cache.slots.all()).toHaveLength(5);
  });

  it('lets go of values that have expired, whatever their order of use', async () => {
    const cache = cacheWith({ ttl: 10, staleIfError: 10 });
    await cache.execute(() => 1, { key: 'old' });
    await env.clock.advance(5);
    for (const key of ['young', 'old']) await cache.execute(() => 1, { key });
    await env.clock.advance(15);
    await cache.execute(() => 1, { key: 'new' });
    expect([cache.slots.all().map(({ key }) => key), cache.metrics.evictions]).toEqual([['"young"', '"new"'], 0]);
  });

  it('applies a reload to the values that it has', async () => {
    const registry = new CacheRegistry({ instances: { c: { ttl: '1m' } } }, env);
    const cache = registry.cache('c');
    for (const key of ['a', 'b', 'k']) await cache.execute(() => 'old', { key });
    await env.clock.advance(100);
    reload(registry, { instances: { c: { ttl: 101, maxEntries: 1 } } });
    expect([cache.metrics.entries, await cache.execute(hang, key)]).toEqual([1, 'old']);
    reload(registry, { instances: { c: { ttl: 100 } } });
    expect(await cache.execute(() => 'new', key)).toBe('new');
  });
});

describe('staleIfError', () => {
  it('gives the last good value for that long after ttl', async () => {
    const cache = await holding('good', { ttl: 100, staleIfError: 1000 });
    const events = eventsOf(cache);
    await env.clock.advance(1099);
    expect(await cache.execute(throwing(boom), { ...key, recover: () => 'fallback' })).toBe('good');
    expect(events.at(-1)).toMatchObject({ type: 'STALE_IF_ERROR', ageMs: 1099, error: boom });
    await env.clock.advance(1);
    expect(await rejectionOf(cache.execute(throwing(boom), key))).toBe(boom);
  });

  it('answers for a breaker that is open, which is one breaker for all keys', async () => {
    const breaker = new CircuitBreaker('b', { slidingWindowSize: 1 }, env);
    const policy = compose(await holding('good', { staleIfError: '1h' }), breaker);
    await rejectionOf(policy.execute(throwing(boom), { key: 'other' }));
    expect([breaker.state, await policy.execute(hang, key)]).toEqual(['OPEN', 'good']);
  });

  it.each([withStatus(403), withStatus(404), new Error('wrapped', { cause: withStatus(410) })])(
    'gives nothing after %p, then or later',
    async (error) => {
      const cache = await holding('private', { staleIfError: '1h' });
      expect(await rejectionOf(cache.execute(throwing(error), key))).toBe(error);
      expect(await rejectionOf(cache.execute(throwing(boom), key))).toBe(boom);
    },
  );

  it.each([
    [0, 'fails'],
    [0, 'hangs'],
    [1, 'fails'],
    [1, 'hangs'],
  ])('gives nothing after attempt %d of a hedge had a 403, while the other %s', async (denied, other) => {
    const cache = await holding('private', { staleIfError: '1h' });
    const limit = new TimeLimiter('t', { timeoutDuration: 500 }, env);
    const call = ask(compose(cache, limit, new Hedge('h', { delay: 100 }, env)));
    await env.clock.advance(100);
    runs[denied].reject(withStatus(403));
    if (other === 'fails') runs[1 - denied].reject(withStatus(503));
    await settle();
    await env.clock.advance(400);
    expect([call, cache.metrics.entries]).toEqual([{ error: expect.any(Error) }, 0]);
  });

  it('does not let an older run bring back what a newer one was denied', async () => {
    const cache = cacheWith({ ttl: '1h' });
    ask(cache);
    await env.clock.advance(30_000);
    ask(cache);
    runs[1].reject(withStatus(403));
    await settle();
    runs[0].resolve('private');
    await settle();
    expect(cache.metrics.entries).toBe(0);
  });

  it('gives nothing to a caller that aborts', async () => {
    const caller = new AbortController();
    const call = ask(await holding('good', { staleIfError: '1h' }), { signal: caller.signal });
    caller.abort('gone');
    await settle();
    expect(call).toEqual({ error: 'gone' });
  });
});

describe('staleWhileRevalidate', () => {
  const options = { ttl: 100, staleWhileRevalidate: '1h' };

  it('answers at once, and refreshes once behind the answers, whatever their callers do', async () => {
    const [cache, caller] = [await holding('old', options), new AbortController()];
    await env.clock.advance(100);
    const calls = [ask(cache, { signal: caller.signal }), ask(cache)];
    caller.abort();
    await settle();
    expect([calls, runs.length]).toEqual([[{ value: 'old' }, { value: 'old' }], 1]);
    runs[0].resolve('new');
    await settle();
    expect([await cache.execute(hang, key), env.clock.pendingTimers]).toEqual(['new', 0]);
    expect(cache.metrics).toMatchObject({ staleHits: 2, hits: 1 });
  });

  it.each([
    [503, { value: 'old' }],
    [404, PENDING],
  ])('after a refresh got a %d, has %j for the next call', async (status, outcome) => {
    const cache = await holding('old', options);
    await env.clock.advance(100);
    await cache.execute(throwing(withStatus(status)), key);
    await settle();
    const call = ask(cache);
    await settle();
    expect([call, cache.metrics.failedRuns]).toEqual([outcome, 1]);
  });

  it('gives up a refresh that never ends', async () => {
    const cache = await holding('old', options);
    await env.clock.advance(100);
    ask(cache);
    await env.clock.advance(30_000);
    ask(cache);
    expect(runs.map((run) => run.context.signal.aborted)).toEqual([true, false]);
  });

  it('ends its refresh when the application closes, and starts no other', async () => {
    env = applicationEnvironment();
    const cache = await holding('old', options);
    await env.clock.advance(100);
    ask(cache);
    env.scheduler.stop();
    expect(await cache.execute(body, key)).toBe('old');
    expect([runs.map((run) => run.context.signal.aborted), env.clock.pendingTimers]).toEqual([[true], 0]);
  });
});

describe('invalidate()', () => {
  it('drops one entry', async () => {
    const cache = await holding('old', { ttl: '1h' });
    await cache.execute(() => 'other', { key: 1 });
    expect([await cache.invalidate('k'), await cache.invalidate('1')]).toEqual([true, true]);
    expect([await cache.execute(() => 'new', key), await cache.execute(hang, { key: 1 })]).toEqual(['new', 'other']);
  });

  it('lets an earlier run answer its own callers, but neither later ones nor the cache', async () => {
    const cache = cacheWith({ ttl: '1h' });
    const early = ask(cache);
    void cache.invalidate('k');
    const late = ask(cache);
    runs[1].resolve('after');
    await settle();
    runs[0].resolve('before');
    await settle();
    expect([early, late, await cache.execute(hang, key)]).toEqual([{ value: 'before' }, { value: 'after' }, 'after']);
  });

  it('leaves an earlier run no stale value to fall back on', async () => {
    const cache = await holding('old', { staleIfError: '1h' });
    const call = ask(cache);
    await cache.invalidate('k');
    runs[0].reject(boom);
    await settle();
    expect(call).toEqual({ error: boom });
  });

  it("takes a decorated function's arguments as a list", async () => {
    const cache = cacheWith({ ttl: '1h' });
    const cached = cache.decorate(inTurn(1, 2));
    await cached('a', 1);
    await cache.invalidate(['a', 1]);
    expect(await cached('a', 1)).toBe(2);
  });
});

it('invalidateAll() drops every entry, and what runs under way would bring', async () => {
  const cache = await holding('old', { ttl: '1h' });
  const decorated = cache.decorate(inTurn('old', 'new'));
  await decorated();
  ask(cache, { key: 'slow' });
  expect(await cache.invalidateAll()).toBe(true);
  runs[0].resolve('old');
  await settle();
  const answers = [decorated(), ...['k', 'slow'].map((key) => cache.execute(() => 'new', { key }))];
  expect(await Promise.all(answers)).toEqual(['new', 'new', 'new']);
});

describe('keys', () => {
  it.each([[[undefined, 1]], [[1, undefined]], [Array(1)], [[NaN, 1]], [NaN]])(
    'that lack a part, as %p does, share nothing, with one warning',
    async (key) => {
      const cache = cacheWith({ ttl: '1h' });
      const together = await Promise.all(['ann', 'bo'].map((user) => cache.execute(() => user, { key })));
      expect([...together, await cache.execute(() => 'cy', { key })]).toEqual(['ann', 'bo', 'cy']);
      expect(env.warnings).toEqual([expect.stringContaining('has undefined or NaN in its key')]);
    },
  );

  it('may have null for a part', async () => {
    const cache = cacheWith({ ttl: '1h' });
    for (const value of [1, 2]) expect(await cache.execute(() => value, { key: ['a', null] })).toBe(1);
  });

  it('are not made of arguments that leave out a computed default', async () => {
    let tenant = 'a';
    const cached = cacheWith({ ttl: '1h' }).decorate((id, owner = tenant) => owner + id);
    expect([await cached(1), (tenant = 'b'), await cached(1)]).toEqual(['a1', 'b', 'b1']);
    expect(env.warnings).toEqual([expect.stringContaining('leaves out owner')]);
  });

  it('tell all primitive arguments apart', async () => {
    const long = 'x'.repeat(999);
    const singles = [1, '1', 1n, '1n', 0, -0, NaN, 'NaN', null, 'null', undefined, 'undefined', true, 'true', ''];
    const texts = ['a,b', 'a","b', '\ud800', '\ud801', `${long}a`, `${long}b`];
    const lists = [[], ['a', 'b'], [1, 1], [11], ['', ''], ...[...singles, ...texts].map((each) => [each])];
    const cached = cacheWith({ ttl: '1h' }).decorate((...args) => args);
    for (const args of [...lists, ...lists]) expect(await cached(...args)).toStrictEqual(args);
  });

  it('are apart for each function and each object, also through compose', async () => {
    const policy = compose(cacheWith({ ttl: '1h' }));
    const own = policy.decorate(function () {
      return this.name;
    });
    const answers = [own.call({ name: 'a' }), own.call({ name: 'b' }), policy.decorate(() => 'c')()];
    expect(await Promise.all([...answers, policy.decorate(() => 'd')()])).toEqual(['a', 'b', 'c', 'd']);
  });

  it.each([{}, [1], new Date(0), () => 1, Symbol('s')])('cannot be made of the argument %p', async (argument) => {
    await expect(cacheWith().decorate(body)(1, argument)).rejects.toThrow(/cannot make a cache key of .*; add a key/);
  });

  it.each([undefined, null, {}, [[1]]])('cannot be %j, and no fallback hides that', async (key) => {
    await expect(cacheWith().execute(body, { key, recover: () => 1 })).rejects.toThrow("Cache 'c' needs a key that is");
    expect(runs).toEqual([]);
  });
});

describe('a result that can be read only once', () => {
  it.each([
    ['a Response', () => new Response('a')],
    ['an empty Response', () => new Response(null, { status: 204 })],
    ['a web stream', () => new ReadableStream()],
    ['a stream inside an object', () => ({ Body: Readable.from(['a']) })],
    ['a generator', async function* () {}],
    ['an iterator', () => [1].values()],
    ['an iterator inside an object', () => ({ rows: [1].values() })],
    ['a generator inside an object', () => ({ chunks: (async function* () {})() })],
    ["an SDK's stream, which is only async iterable", () => ({ async *[Symbol.asyncIterator]() {} })],
  ])('is refused to every caller if it is %s', async (_what, make) => {
    const cache = cacheWith({ ttl: '1h' });
    const calls = [1, 2].map(() => rejectionOf(cache.execute(make, { ...key, recover: () => 'hidden' })));
    for (const error of await Promise.all(calls)) expect(error.message).toMatch(/^Cache 'c' cannot share .* only once/);
    expect(cache.metrics.entries).toBe(0);
  });

  it('is freed', async () => {
    const cancel = jest.fn();
    await rejectionOf(cacheWith().execute(() => new Response(new ReadableStream({ cancel })), key));
    expect(cancel).toHaveBeenCalled();
  });

  it('is not a collection, or a page that links to the next', async () => {
    const page = { ids: new Set([1]), names: new Map(), next: () => 2 };
    expect(await cacheWith().execute(() => page, key)).toBe(page);
  });

  it('is not an answer that has been read, and only mentions its stream', async () => {
    const res = Readable.from(['a']);
    const answer = { status: 200, data: await res.toArray(), request: { res } };
    expect(await cacheWith().execute(() => answer, key)).toBe(answer);
  });
});

it('refuses a promise of an Observable, whose every subscriber would do the work again', async () => {
  const error = await rejectionOf(cacheWith({ ttl: '1h' }).execute(async () => of(1), key));
  expect(error.message).toMatch(/cannot share an Observable .* firstValueFrom/);
});

it('passes a closing application on to every waiter, past their fallbacks', async () => {
  env = applicationEnvironment();
  const policy = compose(cacheWith(), new Retry('r', {}, env));
  const calls = [1, 2].map(() => watch(policy.execute(throwing(boom), { ...key, recover: () => 'hidden' })));
  await settle();
  env.scheduler.stop();
  await settle();
  expect(calls.map((call) => call.error.code)).toEqual(['SHUTTING_DOWN', 'SHUTTING_DOWN']);
});
