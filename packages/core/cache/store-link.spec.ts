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
import { Cache, CacheRegistry } from '../public.js';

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
    expect([calls, runs.length, reads]).toEqual([Array(3).fill({ value: 'ok' }), 1, 2]);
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
