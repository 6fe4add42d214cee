import { EventEmitter } from 'node:events';
import { beforeEach, describe, expect, it } from '@jest/globals';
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
import { Cache, CacheRegistry, compose, TimeLimiter } from '../public.js';

const boom = new Error('boom');
const key = { key: 'k' };

let env, body, runs, data, store, working;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
  data = new Map();
  working = {
    get: async (key) => data.get(key),
    set: async (key, text) => void data.set(key, text),
    delete: async (key) => data.delete(key),
  };
  store = { ...working };
});

const replica = (options = {}) => new Cache('c', { ttl: '1m', store, ...options }, env);

/** Calls, and lets the write end that follows the answer. */
async function answer(cache, work) {
  const value = await cache.execute(typeof work === 'function' ? work : () => work, key);
  await settle();
  return value;
}

describe('a cache with a store', () => {
  it('shares values between replicas, and keeps none in memory', async () => {
    const [a, b] = [replica(), replica()];
    await answer(a, 'first');
    expect([await answer(b, 'second'), a.slots.all(), b.slots.all()]).toEqual(['first', [], []]);
  });

  it('merges concurrent calls, their reading included', async () => {
    let reads = 0;
    store.get = (key) => (reads++, working.get(key));
    const cache = replica();
    const calls = [1, 2, 3].map(() => watch(cache.execute(body, key)));
    await settle();
    runs[0].resolve('ok');
    await settle();
    expect([calls, runs.length, reads]).toEqual([Array(3).fill({ value: 'ok' }), 1, 3]);
  });

  it("serves another replica's value when stale, and drops it for all after a 404", async () => {
    const options = { ttl: 10, staleIfError: '1h' };
    await answer(replica(options), 'good');
    await env.clock.advance(10);
    expect(await answer(replica(options), throwing(boom))).toBe('good');
    await rejectionOf(answer(replica(options), throwing({ status: 404 })));
    await settle();
    expect(await rejectionOf(answer(replica(options), throwing(boom)))).toBe(boom);
  });

  it('writes nothing for what does not exist, or if nothing is to be kept', async () => {
    await rejectionOf(answer(replica(), throwing({ status: 404 })));
    await answer(replica({ ttl: 0 }), 'passing');
    expect(data.size).toBe(0);
  });

  it('refreshes behind the answer', async () => {
    const cache = replica({ ttl: 10, staleWhileRevalidate: '1h' });
    await answer(cache, 'old');
    await env.clock.advance(10);
    expect([await answer(cache, body), await answer(cache, body), runs.length]).toEqual(['old', 'old', 1]);
    runs[0].resolve('new');
    await settle();
    expect(await answer(replica(), hang)).toBe('new');
  });

  it('keeps a function without a key in memory, and says why', async () => {
    const cached = replica().decorate(() => ({}));
    expect(await cached(1)).toBe(await cached(1));
    expect([data.size, env.warnings]).toEqual([0, [expect.stringContaining('decorated without a key')]]);
  });
});

describe('the stored format', () => {
  const GENERATION = 'seawall:v1:cache:c:37664d5895f78758ec8e94e440b30c9a2cfc68873c28306301b40d6a2f3fefa3';
  const ENTRY = `${GENERATION}:e3b0c44298fc1c149afbf4c8996fb924`;

  it('is version 1, written and read', async () => {
    const value = { at: new Date(5), list: [1n, undefined], bytes: Buffer.from('a') };
    const text =
      '{"version":1,"storedAt":0,"generation":"g","value":{"at":["Date",5],"list":["Array",["bigint","1"],["undefined"]],"bytes":["Buffer","YQ=="]}}';
    data.set(GENERATION, 'g');
    await answer(replica(), value);
    expect(Object.fromEntries(data)).toEqual({ [GENERATION]: 'g', [ENTRY]: text });
    expect(await answer(replica(), hang)).toEqual(value);
  });

  it.each(
    [
      undefined,
      null,
      NaN,
      -0,
      -Infinity,
      '\ud800:base64:',
      [['Date', 5]],
      new Map([[{ a: 1 }, new Set([1n])]]),
      new Uint8Array([1, 2]),
      JSON.parse('{"__proto__":{"admin":true}}'),
    ].map((value) => [value]),
  )('gives %p back as it was', async (value) => {
    await answer(replica(), () => value);
    expect(await answer(replica(), hang)).toEqual(value);
  });

  class User {}
  const cycle = {};
  cycle.self = cycle;

  it.each([
    [{ user: new User() }, 'an object of the class User'],
    [new (class Films extends Array {})(), 'an object of the class Films'],
    [{ run: () => 1 }, 'a function'],
    [Symbol('s'), 'Symbol(s)'],
    [cycle, 'a cycle'],
  ])('does not take what would come back changed: %#', async (value, named) => {
    const cache = replica({ ttl: 0, staleIfError: '1h' });
    await answer(cache, 'before');
    expect(await answer(cache, () => value)).toBe(value);
    expect([data.size, env.warnings]).toEqual([0, [expect.stringContaining(`it holds ${named}`)]]);
  });

  it.each([
    '{"version":2,"storedAt":0,"generation":"","value":1}',
    '{"version":1,"storedAt":0,"generation":"","value":["Later",1]}',
    '{"version":1,"generation":"","value":1}',
    '{"version":1,"storedAt":0,"generation":""}',
    'null',
    '<html>',
    { value: 1 },
  ])('takes %j for a miss', async (foreign) => {
    data.set(ENTRY, foreign);
    expect([await answer(replica(), 'live'), await answer(replica(), hang)]).toEqual(['live', 'live']);
  });

  it("has nothing in a key that Redis could take for more than text, and nothing of the call's key", async () => {
    await new Cache('a:{b}*\n', { ttl: '1m', store }, env).execute(() => 1, { key: 'ann@example.test' });
    await settle();
    expect([...data.keys()]).toEqual([expect.stringMatching(/^seawall:v1:cache:[\w%]+:[0-9a-f]{64}:[0-9a-f]{32}$/)]);
  });
});

describe('a store in trouble', () => {
  it.each([throwing(boom), () => Promise.reject(boom)])(
    'is a miss if it throws, and is reported once',
    async (broken) => {
      const cache = replica();
      const events = eventsOf(cache);
      Object.assign(store, { get: broken, set: broken, delete: broken });
      expect([await answer(cache, 1), await answer(cache, 2), await cache.invalidate('k')]).toEqual([1, 2, false]);
      expect(events[0]).toMatchObject({ type: 'STORE_ERROR', error: boom });
      expect([cache.metrics.storeErrors, env.warnings.length]).toEqual([3, 1]);
    },
  );

  it('holds one call a second for storeTimeout if it hangs, and is used again once it answers', async () => {
    const cache = replica();
    await answer(cache, 'kept');
    store.get = hang;
    const call = watch(cache.execute(() => 'live', key));
    await env.clock.advance(249);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect([call, await answer(cache, 'at once')]).toEqual([{ value: 'live' }, 'at once']);
    await env.clock.advance(1000);
    const calls = ['a', 'b'].map((key) => watch(cache.execute(() => key, { key })));
    await settle();
    expect(calls).toEqual([PENDING, { value: 'b' }]);
    store.get = working.get;
    await env.clock.advance(1250);
    expect([await answer(cache, hang), await answer(cache, hang)]).toEqual(['kept', 'kept']);
  });

  it('holds no call for a write, and answers from the value meanwhile', async () => {
    store.set = hang;
    const cache = replica();
    expect([await answer(cache, 'first'), await answer(cache, 'second')]).toEqual(['first', 'first']);
    await env.clock.advance(250);
    expect([cache.slots.all(), env.clock.pendingTimers]).toEqual([[], 0]);
  });

  it('lets a caller abort while it is read, and starts no run for it', async () => {
    store.get = hang;
    const [cache, caller] = [replica(), new AbortController()];
    const call = cache.execute(body, { ...key, signal: caller.signal });
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    await env.clock.advance(250);
    expect([runs, cache.slots.all()]).toEqual([[], []]);
  });
});

describe('invalidating in a store', () => {
  it('is not undone by a run that another replica began earlier', async () => {
    const early = watch(replica().execute(body, key));
    await settle();
    expect(await replica().invalidate('k')).toBe(true);
    runs[0].resolve('before');
    await settle();
    expect([early, await answer(replica(), 'after')]).toEqual([{ value: 'before' }, 'after']);
    expect(await answer(replica(), hang)).toBe('after');
  });

  it('is not undone by a write that arrives late', async () => {
    const cache = replica();
    store.set = (...args) => env.clock.sleep(5000).then(() => working.set(...args));
    await answer(cache, 'before');
    store.set = working.set;
    await cache.invalidate('k');
    await env.clock.advance(7000);
    expect(await answer(cache, 'after')).toBe('after');
  });

  it('is not undone by a read that was under way', async () => {
    const cache = replica();
    await answer(cache, 'before');
    store.get = (key) => working.get(key).then((text) => env.clock.sleep(10).then(() => text));
    watch(cache.execute(hang, key));
    watch(cache.invalidate('k'));
    const later = watch(cache.execute(() => 'after', key));
    await env.clock.advance(100);
    expect(later).toEqual({ value: 'after' });
  });

  it('reaches a replica whose calls never pause for as long as a write takes', async () => {
    const cache = replica({ ttl: 0, staleIfError: '1h' });
    const slowly = (...args) => env.clock.sleep(100).then(() => working.set(...args));
    store.set = slowly;
    await answer(cache, 'before');
    store.set = working.set;
    await replica().invalidate('k');
    expect(await rejectionOf(answer(cache, throwing(boom)))).toBe(boom);
  });

  describe('whose keys expire', () => {
    const HOUR = 3_600_000;
    beforeEach(() => {
      const ends = new Map();
      store.set = (key, text, ms) => working.set(key, text).then(() => void ends.set(key, env.clock.now() + ms));
      store.get = async (key) => (env.clock.now() < ends.get(key) ? data.get(key) : undefined);
    });

    it('leaves a later value its whole staleIfError', async () => {
      const cache = replica({ staleIfError: '24h' });
      await cache.invalidate('k');
      await env.clock.advance(20 * HOUR);
      await answer(cache, 'good');
      await env.clock.advance(20 * HOUR);
      expect(await answer(cache, throwing(boom))).toBe('good');
    });

    it.each([
      [undefined, 2],
      [1, 2],
      [2, undefined],
    ])('holds when version %p does it, against version %p, whose periods are longer', async (short, long) => {
      const lasting = replica({ ttl: '24h', version: long });
      await answer(lasting, 'before');
      expect(await replica({ version: short }).invalidate('k')).toBe(true);
      await env.clock.advance(23 * HOUR);
      expect(await answer(lasting, 'after')).toBe('after');
    });

    it('does not trust a value whose generation has gone before its time', async () => {
      const cache = replica();
      await cache.invalidate('k');
      const [generation] = data.keys();
      await answer(cache, 'before');
      data.delete(generation);
      expect(await answer(cache, 'after')).toBe('after');
    });

    it.each([0, '1s'])('holds if ttl is %p just then, and is raised again later', async (ttl) => {
      const registry = new CacheRegistry({ instances: { c: { ttl: '24h', store } } }, env);
      const cache = registry.cache('c');
      await answer(cache, 'before');
      // As for a method's entry, which invalidating the key in the whole cache does not delete.
      store.delete = async () => true;
      reload(registry, { instances: { c: { ttl, store } } });
      expect(await cache.invalidate('k')).toBe(true);
      await env.clock.advance(2 * HOUR);
      reload(registry, { instances: { c: { ttl: '24h', store } } });
      expect(await answer(cache, 'after')).toBe('after');
    });
  });

  it('succeeds for replicas that do it at the same moment', async () => {
    const all = await Promise.all([1, 2, 3].map(() => replica().invalidate('k')));
    expect([all, env.warnings]).toEqual([[true, true, true], []]);
  });

  it('says so if the store hid its failure, and makes up for it when the store is back', async () => {
    const cache = replica();
    await answer(cache, 'before');
    Object.assign(store, { set: async () => true, delete: async () => false });
    expect([await cache.invalidate('k'), await answer(cache, 'live')]).toEqual([false, 'live']);
    Object.assign(store, working);
    await cache.execute(() => 1, { key: 'other' });
    await settle();
    expect(await answer(replica(), 'after')).toBe('after');
  });
});

describe("another replica's invalidation, while a run is going", () => {
  const stale = { ttl: 10, staleIfError: '1h' };

  async function runningAfterInvalidation(options, policyOf = (cache) => cache) {
    const cache = replica(options);
    await answer(cache, 'before');
    await env.clock.advance(10);
    const early = watch(policyOf(cache).execute(body, key));
    await settle();
    expect(await replica().invalidate('k')).toBe(true);
    return { cache, early };
  }

  it.each([stale, { ttl: 10, staleWhileRevalidate: '1h' }, { ttl: 0 }])(
    'is seen by a new call with %j',
    async (options) => {
      const { cache } = await runningAfterInvalidation(options);
      expect(await answer(cache, 'after')).toBe('after');
    },
  );

  it('leaves the run no old value to fall back on', async () => {
    const { early } = await runningAfterInvalidation(stale);
    runs[0].reject(boom);
    await settle();
    expect(early).toEqual({ error: boom });
  });

  it('leaves none to a caller whose time runs out', async () => {
    const limited = (cache) => compose(new TimeLimiter('t', { timeoutDuration: 100 }, env), cache);
    const { early } = await runningAfterInvalidation(stale, limited);
    await env.clock.advance(100);
    expect(early.error.code).toBe('TIME_LIMIT_EXCEEDED');
  });

  it('is not missed for lack of a store: later calls share the next run, at most 50 ms after the last began', async () => {
    const cache = replica();
    store.get = throwing(boom);
    const calls = [];
    for (let i = 0; i < 10; i++) {
      calls.push(watch(cache.execute(body, key)));
      await env.clock.advance(5);
    }
    runs.forEach((run, i) => run.resolve(i));
    await settle();
    expect(calls.map(({ value }) => value)).toEqual([0, ...Array(9).fill(1)]);
  });
});

it('without its store, a hot key has only a few runs at once', async () => {
  const cache = replica();
  store.get = throwing(boom);
  let [going, most] = [0, 0];
  const work = () => ((most = Math.max(most, ++going)), env.clock.sleep(500).then(() => going--));
  for (let i = 0; i < 100; i++) {
    watch(cache.execute(work, key));
    await env.clock.advance(20);
  }
  expect(most).toBeLessThanOrEqual(4);
});

describe('invalidateAll() in a store', () => {
  it('ends every entry for every replica, with one write, and later values are shared again', async () => {
    const [a, b] = [replica(), replica()];
    const pages = (cache, value) => Promise.all([1, 2, 3].map((key) => cache.execute(() => value, { key })));
    await pages(a, 'before');
    await settle();
    expect([await b.invalidateAll(), data.size]).toEqual([true, 4]);
    expect(await pages(a, 'after')).toEqual(Array(3).fill('after'));
    await settle();
    expect(await pages(b, 'unused')).toEqual(Array(3).fill('after'));
  });

  it('leaves other caches alone', async () => {
    await answer(replica(), 'kept');
    await new Cache('other', { ttl: '1m', store }, env).invalidateAll();
    expect(await answer(replica(), hang)).toBe('kept');
  });

  it('takes the place of invalidations that are too many to remember', async () => {
    const cache = replica();
    await answer(cache, 'before');
    store.set = throwing(boom);
    for (let id = 0; id < 10_000; id++) await cache.invalidate(id);
    store.delete = throwing(boom);
    expect(await cache.invalidate('k')).toBe(false);
    Object.assign(store, working);
    expect(await answer(cache, 'after')).toBe('after');
  });
});

describe('version', () => {
  it("keeps two deployments' values side by side, and lets each invalidate the other's", async () => {
    const all = [replica(), replica({ version: 2 }), replica({ version: '3.1' })];
    const answers = async (prefix) => {
      const given = [];
      for (const [i, cache] of all.entries()) given.push(await answer(cache, `${prefix}${i}`));
      return given.join();
    };
    expect([await answers('a'), await answers('b')]).toEqual(['a0,a1,a2', 'a0,a1,a2']);
    expect(await answer(replica({ version: '2' }), hang)).toBe('a1');
    await all[1].invalidate('k');
    expect(await answers('c')).toBe('c0,c1,c2');
    await all[0].invalidateAll();
    expect(await answers('d')).toBe('d0,d1,d2');
  });

  it.each([
    ['memory', () => undefined],
    ['a store', () => store],
  ])('applies at a reload, to values in %s and to a run under way', async (_where, storeOf) => {
    const config = (version) => ({ instances: { c: { ttl: '1m', store: storeOf(), version } } });
    const registry = new CacheRegistry(config(1), env);
    const cache = registry.cache('c');
    await answer(cache, 'old');
    watch(cache.execute(body, { key: 'slow' }));
    await settle();
    reload(registry, config(2));
    runs[0].resolve('old');
    await settle();
    expect([await answer(cache, 'new'), await cache.execute(() => 'new', { key: 'slow' })]).toEqual(['new', 'new']);
  });
});

describe('a store that never answers', () => {
  let requests;
  beforeEach(() => {
    requests = 0;
    const queued = () => (requests++, hang());
    Object.assign(store, { get: queued, set: queued, delete: queued });
  });

  async function restingReplica() {
    const cache = replica();
    watch(cache.execute(() => 1, key));
    await env.clock.advance(250);
    requests = 0;
    return cache;
  }

  it('is sent nothing for each 404, of one id or of many', async () => {
    const cache = await restingReplica();
    for (let id = 0; id < 500; id++) await rejectionOf(cache.execute(throwing({ status: 404 }), { key: id % 250 }));
    expect([requests, env.clock.pendingTimers]).toEqual([0, 0]);
  });

  it('is sent 100 invalidations, and the others once it is back', async () => {
    const cache = await restingReplica();
    const confirmations = Promise.all(Array.from({ length: 500 }, (_, id) => cache.invalidate(id)));
    await env.clock.advance(250);
    expect([new Set(await confirmations), requests]).toEqual([new Set([false]), 200]);
    Object.assign(store, working);
    await env.clock.advance(1000);
    await answer(cache, 1);
    expect(data.size).toBe(501);
  });

  it('is asked once a minute after the first', async () => {
    const cache = await restingReplica();
    for (let second = 0; second < 600; second++) {
      watch(cache.execute(() => 1, key));
      await env.clock.advance(1000);
    }
    expect(requests / 3).toBeLessThan(70);
  });
});

it('a pause of this process is not taken for a slow store', async () => {
  const timers = new Set();
  let now = 0;
  const setTimer = (callback, ms) => {
    const timer = { callback, due: now + ms, cancel: () => timers.delete(timer) };
    return (timers.add(timer), timer);
  };
  await answer(replica(), 'kept');
  const cache = new Cache('c', { ttl: '1m', store }, { ...env, clock: { now: () => now, setTimer } });
  store.get = (key) => settle().then(() => working.get(key));
  const call = cache.execute(() => 'live', key);
  while (timers.size === 0) await Promise.resolve();
  now += 300;
  // As in Node, timers that are due come before the answer that is waiting.
  for (const timer of timers) if (timer.due <= now && timer.cancel()) timer.callback();
  expect([await call, cache.metrics.storeErrors]).toEqual(['kept', 0]);
});

it('a read that only listeners hear of as failed does not bring an invalidated value back', async () => {
  store = Object.assign(new EventEmitter(), working, { delete: async () => false });
  const cache = replica();
  await answer(cache, 'before');
  const [entry] = data.keys();
  await cache.invalidate('k');
  store.get = async (key) => (key === entry ? data.get(key) : void store.emit('error', boom));
  expect([await answer(cache, 'after'), cache.metrics.storeErrors]).toEqual(['after', 1]);
});

it('a failed refresh is not tried again at the next hit, though no slot outlasts it', async () => {
  const cache = replica({ ttl: 10, staleWhileRevalidate: '1h' });
  await answer(cache, 'old');
  await env.clock.advance(10);
  await answer(cache, throwing(boom));
  expect([await answer(cache, body), runs, cache.slots.all()]).toEqual(['old', [], []]);
});
