import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { load, TODAY } from '../../../scripts/compat/releases.js';
import { granted, LIBRARIES } from '../../support/redis-clients.js';
import { eventually } from '../../support/redis-server.js';
import { startCluster } from '../../support/redis-topologies.js';
import { describeWith } from '../../support/system-package.js';
import { rejectionOf, throwing } from '../../support/watched-calls.js';
import { hourly, shared, STATEFUL, useMixedFleet } from './replicas.js';

const { copyUnprefixedState } = await load(TODAY, 'redis');
const nodeRedis6 = LIBRARIES.find(({ title }) => title === 'node-redis 6');
const TIMED = { shared, slidingWindowType: 'TIME_BASED' };
const TENANTS = Array.from({ length: 70 }, (_, index) => `tenant/${index}`);

const fail = ({ make }, key) => rejectionOf(make('Retry', 'r', STATEFUL).execute(throwing('no'), { key }));
const countOf = ({ make }, key) => make('Retry', 'r', STATEFUL).execute(({ retryCount }) => retryCount, { key });
const spend = ({ make }, calls, key?) => granted(make('RateLimiter', 'l', hourly(50)), calls, key);

async function stateOf({ make }, name) {
  const breaker = make('CircuitBreaker', name, { shared });
  await granted(breaker, 1);
  return breaker.state;
}

async function order(replica, name, state) {
  const breaker = replica.make('CircuitBreaker', name, { shared });
  breaker.transitionTo(state);
  await breaker.gate.refresh();
}

describeWith('redis-server')('a node-redis cluster, whose keyPrefix release 0.2.0 left out', () => {
  const fleet = useMixedFleet();
  let cluster;
  beforeAll(async () => void (cluster = await startCluster()));
  afterAll(() => cluster?.stop());

  const replica = (version, keyPrefix, options?) =>
    fleet.of(version, nodeRedis6, nodeRedis6.cluster(cluster.ports, { keyPrefix }), options);
  const copy = ({ client }, options = {}) => copyUnprefixedState(client, { prefix: fleet.prefix, ...options });

  /** A replica whose Redis user has the rights that the manual lists for a cluster and for the copy. */
  async function restricted(keyPrefix) {
    const manual = readFileSync(new URL('../../../docs/redis.md', import.meta.url), 'utf8');
    const rights = manual.match(/(?<=[ `])\+[a-z|]+/g);
    await cluster.command('ACL', 'SETUSER', 'copier', 'on', '>secret', '~*', ...rights);
    const defaults = { username: 'copier', password: 'secret' };
    return fleet.of(TODAY, nodeRedis6, nodeRedis6.cluster(cluster.ports, { keyPrefix, defaults }));
  }

  it('keeps two prefixes, and none, apart', async () => {
    const [staging, prod, bare] = await Promise.all(
      ['staging:', 'prod:', undefined].map((each) => replica(TODAY, each)),
    );
    await order(staging, 'b', 'DISABLED');
    await order(bare, 'b', 'FORCED_OPEN');
    expect([await stateOf(staging, 'b'), await stateOf(prod, 'b')]).toEqual(['DISABLED', 'CLOSED']);
    expect([await spend(bare, 60), await spend(staging, 60), await spend(prod, 60)]).toEqual([50, 50, 50]);
  });

  it('shares with 0.2.0 through a duplicate without the prefix', async () => {
    const [old, { client }] = [await replica('0.2.0', 'prod:'), await replica(TODAY, 'prod:')];
    const today = await fleet.of(TODAY, nodeRedis6, client.duplicate({ keyPrefix: undefined }).connect());
    await order(old, 'b', 'FORCED_OPEN');
    expect([await spend(old, 30), await spend(today, 30), await stateOf(today, 'b')]).toEqual([30, 20, 'FORCED_OPEN']);
    expect(today.warnings).toEqual([]);
  });

  describe.each([
    ['text', 'prod:'],
    ['a hash tag', '{prod}:'],
    ['bytes', Buffer.from([0xff, 0x3a])],
  ])('given as %s', (_what, keyPrefix) => {
    it('is told of that state once, has it whole after the copy, and hears no more after its removal', async () => {
      // SCAN must take it as text.
      fleet.prefix += '[a]*';
      const old = await replica('0.2.0', keyPrefix);
      await order(old, 'forced', 'FORCED_OPEN');
      for (const [name, options] of Object.entries({ counted: { shared }, timed: TIMED })) {
        const breaker = old.make('CircuitBreaker', name, options);
        for (let i = 0; i < 3; i++) await rejectionOf(breaker.execute(throwing('no')));
      }
      for (const key of [undefined, ...TENANTS]) await spend(old, 30, key);
      for (const key of ['m', 'm', 'n']) await fail(old, key);
      await old.store.close();

      const early = await restricted(keyPrefix);
      const live = early.make('CircuitBreaker', 'forced', { shared });
      await eventually(() => expect(early.warnings).toEqual([expect.stringContaining('copyUnprefixedState()')]));
      expect(live.state).toBe('CLOSED');
      expect(await copy(early)).toEqual({ found: 76, copied: 76 });
      await eventually(() => expect(live.state).toBe('FORCED_OPEN'));
      expect(await copy(early, { remove: true })).toEqual({ found: 76, copied: 0 });
      expect(await copy(early)).toEqual({ found: 0, copied: 0 });

      const today = await replica(TODAY, keyPrefix);
      const breakers = [
        today.make('CircuitBreaker', 'counted', { shared }),
        today.make('CircuitBreaker', 'timed', TIMED),
      ];
      await eventually(() => expect(breakers.map(({ metrics }) => metrics.failedCalls)).toEqual([3, 3]));
      for (const key of [undefined, ...TENANTS]) expect(await spend(today, 30, key)).toBe(20);
      const full = today.make('Retry', 'r', { ...STATEFUL, stateCapacity: 2 });
      expect(await rejectionOf(full.execute(throwing('no'), { key: 'o' }))).toMatchObject({ code: 'RETRY_STATE_FULL' });
      expect([await countOf(today, 'm'), await stateOf(today, 'forced')]).toEqual([2, 'FORCED_OPEN']);
      expect([early.warnings.length, today.warnings]).toEqual([1, []]);
    });
  });

  it('keeps the later order, the lower balance and the higher count where both keys exist', async () => {
    const [old, today] = [await replica('0.2.0', 'prod:'), await restricted('prod:')];
    for (const [key, [loser, winner]] of Object.entries({ old: [today, old], today: [old, today] })) {
      await order(loser, key, 'FORCED_OPEN');
      await spend(loser, 10, key);
      await spend(winner, 45, key);
      for (const each of [loser, winner, winner]) await fail(each, key);
      await order(winner, key, 'DISABLED');
    }
    expect(await copy(today)).toEqual({ found: 6, copied: 3 });
    for (const key of ['old', 'today']) {
      const seen = [await stateOf(today, key), await spend(today, 50, key), await countOf(today, key)];
      expect(seen).toEqual(['DISABLED', 5, 2]);
    }
  });

  it('copies again only what the old replicas have changed, and leaves no key of its own', async () => {
    const [old, today] = [await replica('0.2.0', 'prod:'), await restricted('prod:')];
    await spend(old, 50);
    for (const key of ['done', 'pending']) await fail(old, key);
    await copy(today);
    expect(await countOf(today, 'done')).toBe(1);
    const limiter = today.make('RateLimiter', 'l', hourly(50));
    limiter.reset();
    await granted(limiter, 1);
    await fail(old, 'pending');
    expect(await copy(today, { remove: true })).toEqual({ found: 3, copied: 1 });
    expect([await countOf(today, 'done'), await countOf(today, 'pending'), await spend(today, 50)]).toEqual([0, 2, 49]);
    expect((await cluster.command('KEYS', `*${fleet.prefix}*/copied`)).flat()).toEqual([]);
  });

  it('copies through no other client', async () => {
    const others = [
      await replica(TODAY, undefined),
      await fleet.of(TODAY, LIBRARIES[0], LIBRARIES[0].cluster(cluster.ports, { keyPrefix: 'a:' })),
    ];
    for (const other of others)
      await expect(copy(other)).rejects.toThrow('a cluster of node-redis that has a keyPrefix');
  });
});
