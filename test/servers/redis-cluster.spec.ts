import { describe, expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { granted, LIBRARIES, useFleet } from '../support/redis-clients.js';
import { eventually } from '../support/redis-server.js';
import { caughtUp, startCluster } from '../support/redis-topologies.js';
import { describeWith } from '../support/system-package.js';
import { rejectionOf, throwing } from '../support/watched-calls.js';

const shared = true;
const QUOTA = { shared, limitForPeriod: 40, limitRefreshPeriod: '1h', timeoutDuration: 0 };
const typesOf = (events) => events.map(({ type }) => type);

describeWith('redis-server')('a fleet with one replica for each client library, on a Redis Cluster', () => {
  const fleet = useFleet();

  async function start(options = {}) {
    const cluster = fleet.using(await startCluster());
    const connect = () =>
      Promise.all(LIBRARIES.map((each) => fleet.replica(each, each.cluster(cluster.ports), options)));
    return { cluster, connect };
  }
  /** By library, so that a failure names it. */
  const availability = (replicas) =>
    replicas.map(({ store }, index) => `${LIBRARIES[index].title}: ${store.available}`);
  const allAvailable = (replicas, available) =>
    eventually(
      () => expect(availability(replicas)).toEqual(LIBRARIES.map(({ title }) => `${title}: ${available}`)),
      60_000,
    );

  it.each([
    ['dies', (master) => master.kill()],
    ['freezes', (master) => master.pause()],
  ])('rejoins after a master %s, and grants no permit twice', async (_how, fail) => {
    const { cluster, connect } = await start();
    const { master, replica, takeOver } = await cluster.replicate(`${fleet.prefix}:v1:{limiter:quota}`);
    const replicas = await connect();
    const limiters = replicas.map((each) => new RateLimiter('quota', QUOTA, each));
    expect(await Promise.all(limiters.map((each) => granted(each, 3)))).toEqual([3, 3, 3, 3]);
    await caughtUp(master, replica);
    await fail(master);
    expect(await Promise.all(limiters.map((each) => granted(each, 1)))).toEqual([1, 1, 1, 1]);
    expect(await Promise.all(limiters.map((each) => granted(each, 2)))).toEqual([2, 2, 2, 2]);
    await allAvailable(replicas, false);
    await takeOver();
    await allAvailable(replicas, true);
    await eventually(() => expect(limiters[0].metrics.availablePermissions).toBeLessThanOrEqual(16));
    const rest = (await Promise.all(limiters.map((each) => granted(each, 20)))).reduce((a, b) => a + b);
    // The command that each replica gave up on may have reached the new master all the same.
    expect(rest).toBeGreaterThanOrEqual(12);
    expect(rest).toBeLessThanOrEqual(16);
    for (const { events } of replicas) expect(typesOf(events)).toEqual(['STORE_LOST', 'STORE_REJOINED']);
  });

  it.each([
    ['dies', '', (master) => master.kill()],
    ['freezes', '', (master) => master.pause()],
    ['dies', '{app}:', (master) => master.kill()],
  ])('goes on sharing what other masters have when one %s (keyPrefix %j)', async (_how, keyPrefix, fail) => {
    const cluster = fleet.using(await startCluster());
    // node-redis 5 has no keyPrefix.
    const libraries = LIBRARIES.filter(({ title }) => !keyPrefix || title !== 'node-redis 5');
    const replicas = await Promise.all(
      libraries.map((each) => fleet.replica(each, each.cluster(cluster.ports, { keyPrefix }), { timeout: '2s' })),
    );
    const masterOf = (tag) => cluster.masterOf(`${keyPrefix}{${tag}}`);
    const doomed = await masterOf('limiter:lost');
    const refusing = { whenStoreUnavailable: 'refuse' };
    const across = async (Policy, name, options, calls, key?) => {
      const counts = await Promise.all(replicas.map((each) => granted(new Policy(name, options, each), calls, key)));
      return counts.reduce((a, b) => a + b);
    };
    await across(RateLimiter, 'lost', QUOTA, 1);
    await fail(doomed);
    expect(await across(RateLimiter, 'lost', { ...QUOTA, ...refusing }, 1)).toBe(0);

    const [seen, expected] = [{}, {}];
    for (const name of 'abcdefghi') {
      const lives = async (tag) => (await masterOf(tag)) !== doomed;
      seen[name] = [
        await across(RateLimiter, name, QUOTA, 30),
        await across(RateLimiter, name, { ...QUOTA, ...refusing }, 30, 'key'),
        await across(Bulkhead, 'h', { shared, ...refusing }, 1, name),
        await across(CircuitBreaker, name, { shared, ...refusing }, 1),
        await across(Retry, name, { shared, stateful: true, ...refusing }, 1, 'm'),
      ];
      expected[name] = (await lives(`limiter:${name}`)) ? [40, 40] : [30 * replicas.length, 0];
      for (const tag of [`bulkhead:h:${name}`, 'breakers', `retry:${name}`]) {
        expected[name].push((await lives(tag)) ? replicas.length : 0);
      }
    }
    expect(seen).toEqual(expected);
    expect(new Set(Object.values(expected).map(([count]) => count)).size).toBe(keyPrefix ? 1 : 2);
    for (const { warnings, events, store } of replicas) {
      expect(warnings).toEqual([expect.stringContaining(`:${doomed.port}`)]);
      expect([typesOf(events), store.available]).toEqual([['STORE_LOST'], false]);
    }
  });

  it('has one outage for masters that are lost together, and takes each back by itself', async () => {
    const { cluster, connect } = await start({ timeout: '2s' });
    const replicas = await connect();
    const nameOn = new Map();
    for (const name of 'abcdefghi') nameOn.set(await cluster.masterOf(`{limiter:${name}}`), name);
    const options = { ...QUOTA, limitForPeriod: 1e4, whenStoreUnavailable: 'refuse' };
    const [first, second] = [...nameOn].map(([master, name]) => {
      const limiters = replicas.map((each) => new RateLimiter(name, options, each));
      return { master, call: () => Promise.all(limiters.map((each) => granted(each, 1))) };
    });
    for (const { master } of [first, second]) master.pause();
    expect((await Promise.all([first.call(), second.call()])).flat()).not.toContain(1);
    first.master.resume();
    await eventually(async () => expect(await first.call()).toEqual([1, 1, 1, 1]));
    expect(await second.call()).toEqual([0, 0, 0, 0]);
    await allAvailable(replicas, false);
    second.master.resume();
    await allAvailable(replicas, true);
    for (const { events } of replicas) expect(typesOf(events)).toEqual(['STORE_LOST', 'STORE_REJOINED']);
  });

  it('tells a plain client on one of its nodes to become a cluster client, without a wait', async () => {
    const { cluster } = await start();
    const owner = await cluster.masterOf('{limiter:quota}');
    for (const library of LIBRARIES) {
      const client = library.server(cluster.ports.find((port) => port !== owner.port));
      const replica = await fleet.replica(library, client, { timeout: '1h' });
      expect(await granted(new RateLimiter('quota', QUOTA, replica), 1)).toBe(1);
      expect(replica.warnings).toEqual([expect.stringMatching(/MOVED.*createCluster/)]);
    }
  });

  describe('while a slot migrates', () => {
    it('waits for the end of a short migration, and loses nothing', async () => {
      const { cluster, connect } = await start({ timeout: '30s' });
      const replicas = await connect();
      const options = { shared, stateful: true, maxAttempts: 9, waitDuration: 0 };
      const retries = replicas.map((each) => new Retry('orders', options, each));
      await rejectionOf(retries[0].execute(throwing('no'), { key: 'first' }));
      const source = await cluster.masterOf('{retry:orders}');
      const finish = await cluster.beginMigration('{retry:orders}');
      const deliveries = Promise.all(retries.map((each) => rejectionOf(each.execute(throwing('no'), { key: 'm' }))));
      await eventually(async () => expect(await source.command('INFO', 'errorstats')).toContain('TRYAGAIN'));
      await finish();
      await deliveries;
      expect(await retries[0].execute(({ retryCount }) => retryCount, { key: 'm' })).toBe(4);
      expect(replicas.flatMap(({ warnings }) => warnings)).toEqual([]);
    });

    it('keeps a long migration to the instances in that slot', async () => {
      const { cluster, connect } = await start({ timeout: '3s' });
      const replicas = await connect();
      const breakers = replicas.map((each) => new CircuitBreaker('b', { shared }, each));
      await Promise.all(breakers.map((each) => granted(each, 1)));
      const finish = await cluster.beginMigration('{breakers}');
      const finishLimiter = await cluster.beginMigration('{limiter:quota}');
      for (const breaker of breakers) breaker.onError(1, 'no');
      for (const { events } of replicas) {
        await eventually(() => expect(events).toMatchObject([{ type: 'STORE_COMMAND_FAILED', instanceName: 'b' }]));
      }
      const counts = await Promise.all(replicas.map((each) => granted(new RateLimiter('quota', QUOTA, each), 30)));
      expect(counts.reduce((a, b) => a + b)).toBe(40);
      for (const each of replicas) {
        expect(await granted(new Bulkhead('h', { shared, whenStoreUnavailable: 'refuse' }, each), 1)).toBe(1);
      }
      breakers[2].transitionTo('FORCED_OPEN');
      await finish();
      await finishLimiter();
      await eventually(() => expect(breakers.map(({ state }) => state)).toEqual(Array(4).fill('FORCED_OPEN')));
      for (const { events } of replicas) expect(typesOf(events)).toEqual(['STORE_COMMAND_FAILED']);
    });
  });
});
