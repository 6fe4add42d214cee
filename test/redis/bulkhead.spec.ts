import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { Bulkhead, BulkheadRegistry } from 'nestjs-seawall/core';
import { reload } from '../support/manual-environment.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { heldWork, rejectionOf, watch } from '../support/watched-calls.js';
import { cuttable } from './clients.js';

const ONE = { shared: true, maxConcurrentCalls: 1 };
const FULL = { code: 'BULKHEAD_FULL' };

describeWith('redis-server')('a shared bulkhead', () => {
  const redis = useRedis();
  const bulkheadOn = (environment, options = {}) => new Bulkhead('h', { ...ONE, ...options }, environment);
  /** Its leases outlast every test, so a slot that comes back was given back. */
  const replica = (client?) => redis.replica({ leaseDuration: '1h' }, client);

  async function occupy(bulkhead, options = {}) {
    const work = heldWork();
    watch(bulkhead.execute(work.body, options));
    await eventually(() => expect(work.runs).toHaveLength(1));
    return work.runs[0];
  }

  it("counts other replicas' calls, for each key apart", async () => {
    const [a, b] = [bulkheadOn(replica()), bulkheadOn(replica())];
    await Promise.all([occupy(a), occupy(a, { key: 'acme' })]);
    await eventually(() => expect(b.metrics.availableConcurrentCalls).toBe(0));
    expect(await rejectionOf(b.execute(() => 'ran', { key: 'acme' }))).toMatchObject(FULL);
    expect(await b.execute(() => 'ran', { key: 'globex' })).toBe('ran');
  });

  it('serves waiters in order, each in its own async context, when another replica frees a slot', async () => {
    const run = await occupy(bulkheadOn(replica()));
    const b = bulkheadOn(replica(), { queueCapacity: 3 });
    const [storage, served] = [new AsyncLocalStorage(), []];
    const calls = [1, 2, 3, 4].map((id) => storage.run(id, () => b.execute(() => served.push(storage.getStore()))));
    expect(await rejectionOf(calls.pop())).toMatchObject(FULL);
    run.resolve();
    await Promise.all(calls);
    expect(served).toEqual([1, 2, 3]);
  });

  it('gives a waiting replica its turn while another always has calls queued', async () => {
    const [a, b] = [0, 1].map(() => bulkheadOn(replica(), { queueCapacity: 10 }));
    let busy = true;
    const workers = [0, 1, 2].map(async () => {
      while (busy) await a.execute(() => sleep(1));
    });
    await eventually(() => expect(a.metrics.queuedCalls).toBeGreaterThan(0));
    expect(await b.execute(() => 'ran').finally(() => (busy = false))).toBe('ran');
    await Promise.all(workers);
  });

  it('refuses a waiter whose time is up, and gives up its place', async () => {
    await occupy(bulkheadOn(replica()));
    expect(await rejectionOf(bulkheadOn(replica(), { maxWaitDuration: 30 }).execute(() => 1))).toMatchObject(FULL);
    await eventually(async () => expect(await redis.client.hlen(`${redis.prefix}:v1:{bulkhead:h}`)).toBe(1));
  });

  it('rejects at once a call that is aborted while Redis is asked, and returns its slot', async () => {
    const [client, controller] = [cuttable(redis.connect()), new AbortController()];
    client.hold();
    const call = bulkheadOn(replica(client)).execute(() => 'ran', { signal: controller.signal });
    await eventually(() => expect(client.requests).toHaveLength(1));
    controller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    client.mend();
    await eventually(() => expect(client.requests).toMatchObject([{ wanted: 1 }, { held: 0, wanted: 0 }]));
    await eventually(() => bulkheadOn(replica()).execute(() => 'ran'));
  });

  it('returns a slot that Redis granted after the wait for it had ended', async () => {
    const environment = redis.replica({ leaseDuration: '1h', timeout: 200 });
    await bulkheadOn(environment).execute(() => 'loads the script');
    await eventually(async () => expect(await redis.client.keys('*bulkhead:h}')).toEqual([]));
    redis.server.pause();
    expect(await bulkheadOn(environment).execute(() => 'ran')).toBe('ran');
    redis.server.resume();
    await eventually(() => expect(environment.store.available).toBe(true));
    await eventually(() => bulkheadOn(replica()).execute(() => 'ran'));
  });

  it.each([
    ['local', { value: 'ran' }],
    ['refuse', { error: { ...FULL, cause: { code: 'STORE_UNAVAILABLE' } } }],
  ])('leaves no waiter behind when the store is lost, with %s', async (whenStoreUnavailable, outcome) => {
    await occupy(bulkheadOn(replica()));
    const client = cuttable(redis.connect());
    const b = bulkheadOn(replica(client), { queueCapacity: 1, whenStoreUnavailable });
    const call = watch(b.execute(() => 'ran'));
    await eventually(() => expect(b.metrics.queuedCalls).toBe(1));
    client.cut();
    await eventually(() => expect(call).toMatchObject(outcome));
  });

  it('returns its slots when the store closes', async () => {
    const environment = replica();
    await occupy(bulkheadOn(environment));
    await environment.store.close();
    expect(await bulkheadOn(replica()).execute(() => 'ran')).toBe('ran');
  });

  it('brings its running calls along when a reload makes it shared, and takes them away again', async () => {
    const registry = new BulkheadRegistry({ instances: { h: {} } }, replica());
    const other = bulkheadOn(replica());
    await occupy(registry.bulkhead('h'));
    reload(registry, { instances: { h: ONE } });
    await eventually(() => rejectionOf(other.execute(() => 'ran')));
    reload(registry, { instances: { h: {} } });
    await eventually(() => other.execute(() => 'ran'));
  });
});
