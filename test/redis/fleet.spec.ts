import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { RedisCluster, RedisServer } from '../../scripts/redis-server.js';
import { eventually } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { startReplica } from './replica.js';

const BREAKER = { pattern: 'CircuitBreaker', slidingWindowSize: 6, permittedNumberOfCallsInHalfOpenState: 2 };
const LIMITER = { pattern: 'RateLimiter', limitForPeriod: 20, limitRefreshPeriod: '1h', timeoutDuration: 0 };
const BULKHEAD = { pattern: 'Bulkhead', maxConcurrentCalls: 3 };
const RETRY = { pattern: 'Retry', stateful: true, maxAttempts: 3, waitDuration: 0 };
const LEASE_MS = 1000;

const countOf = (outcomes, wanted) => outcomes.flat().filter((each) => each === wanted).length;

const SETUPS = [
  ['ioredis', 'one server', RedisServer],
  ['redis', 'one server', RedisServer],
  ['ioredis', 'a cluster', RedisCluster],
  ['redis', 'a cluster', RedisCluster],
];

describeWith('redis-server')('a fleet of processes', () => {
  describe.each(SETUPS)('using %s on %s', (library, _topology, Topology) => {
    let redis, fleet, a, b, c, reopen;
    const all = (action) => Promise.all(fleet.map(action));
    const allIn = (state) =>
      eventually(async () => expect(await all((each) => each.state('x'))).toEqual([state, state, state]));
    const allAvailable = (available) =>
      eventually(async () =>
        expect(await all((each) => each.status())).toMatchObject(fleet.map(() => ({ available }))),
      );

    async function open(instances, storeOptions = {}) {
      const options = { prefix: randomUUID(), timeout: '10s', ...storeOptions };
      reopen = (replica) => replica.open(options, instances);
      await all(reopen);
    }

    async function killAndReplaceA() {
      await a.kill();
      fleet[0] = a = await startReplica(library, redis.ports);
      await reopen(a);
    }

    beforeAll(async () => {
      redis = await Topology.start();
      [a, b, c] = fleet = await Promise.all([0, 1, 2].map(() => startReplica(library, redis.ports)));
    }, 60_000);

    afterEach(async () => {
      redis.resume();
      await all((each) => (each.signal('SIGCONT'), each.close()));
    });

    afterAll(async () => {
      await Promise.all([redis?.stop(), ...(fleet ?? []).map((each) => each.kill())]);
    });

    it('opens a breaker everywhere on failures that no replica has seen enough of', async () => {
      await open({ x: BREAKER });
      await Promise.all([a.call('x', 'fail', 2), b.call('x', 'succeed', 3)]);
      await eventually(async () => expect(await c.metrics('x')).toMatchObject({ bufferedCalls: 5, failedCalls: 2 }));
      await allIn('CLOSED');
      await c.call('x', 'fail');
      await allIn('OPEN');
      expect(countOf(await all((each) => each.call('x', 'succeed')), 'CALL_NOT_PERMITTED')).toBe(3);
    });

    it('tells a replica that was frozen meanwhile, and one that starts later', async () => {
      await open({ x: BREAKER });
      await b.call('x', 'succeed');
      await c.close();
      b.signal('SIGSTOP');
      await a.call('x', 'fail', 6);
      await eventually(async () => expect(await a.state('x')).toBe('OPEN'));
      await a.close();
      await reopen(c);
      expect(await c.call('x', 'succeed')).toEqual(['CALL_NOT_PERMITTED']);
      b.signal('SIGCONT');
      await allIn('OPEN');
    });

    it('limits half-open trials across the fleet, and closes on their outcomes', async () => {
      await open({ x: BREAKER });
      await a.transitionTo('x', 'HALF_OPEN');
      await allIn('HALF_OPEN');
      await all((each) => each.hold('x', 20));
      await eventually(async () => {
        const statuses = await all((each) => each.status());
        expect(statuses.flatMap((each) => each.outcomes)).toEqual(Array(58).fill('CALL_NOT_PERMITTED'));
      });
      await all((each) => each.release());
      await allIn('CLOSED');
    });

    it('applies a forced state everywhere, until any replica lifts it', async () => {
      await open({ x: BREAKER });
      await a.transitionTo('x', 'FORCED_OPEN');
      await allIn('FORCED_OPEN');
      expect(await b.call('x', 'succeed', 1, 'tenant')).toEqual(['CALL_NOT_PERMITTED']);
      await c.transitionTo('x', 'CLOSED');
      await allIn('CLOSED');
    });

    it('grants exactly the limit, in a period and from a token bucket', async () => {
      const bucket = { pattern: 'RateLimiter', replenishRate: 0.001, burstCapacity: 20, timeoutDuration: 0 };
      await open({ period: LIMITER, bucket });
      for (const name of ['period', 'bucket']) {
        const outcomes = await all((each) => Promise.all([1, 2, 3, 4, 5].map(() => each.call(name, 'succeed', 3))));
        expect([countOf(outcomes.flat(), 'ran'), countOf(outcomes.flat(), 'REQUEST_NOT_PERMITTED')]).toEqual([20, 25]);
      }
    });

    it('keeps the quotas of many keys apart', async () => {
      await open({ x: { ...LIMITER, limitForPeriod: 2 } });
      const keys = Array.from({ length: 50 }, (_, index) => `tenant ${index}`);
      const outcomes = await all((each) => Promise.all(keys.map((key) => each.call('x', 'succeed', 1, key))));
      expect(countOf(outcomes.flat(), 'ran')).toBe(100);
    });

    it('never runs more calls at once than the bulkhead allows, and serves every waiter', async () => {
      await open({ x: { ...BULKHEAD, maxWaitDuration: '25s' } });
      const running = (await all((each) => each.call('x', 'count', 25))).flat();
      expect(running.filter((each) => each >= 1 && each <= 3)).toHaveLength(75);
    });

    it('renews the slots and trials of a live replica, and frees those of a killed one', async () => {
      await open({ slots: BULKHEAD, x: BREAKER }, { leaseDuration: LEASE_MS });
      await a.transitionTo('x', 'HALF_OPEN');
      await allIn('HALF_OPEN');
      await Promise.all([a.hold('slots', 3), a.hold('x', 2)]);
      await eventually(async () => expect(await a.status()).toMatchObject({ holding: 5 }));
      await sleep(LEASE_MS * 1.2);
      expect(await b.call('slots', 'succeed')).toEqual(['BULKHEAD_FULL']);
      expect(await b.call('x', 'succeed')).toEqual(['CALL_NOT_PERMITTED']);
      await killAndReplaceA();
      await eventually(async () => expect(await b.call('slots', 'succeed', 3)).toEqual(['ran', 'ran', 'ran']));
      await eventually(async () => expect(await b.call('x', 'succeed', 2)).toEqual(['ran', 'ran']));
      await allIn('CLOSED');
    });

    it('continues the count of a message that is redelivered to other replicas', async () => {
      await open({ x: RETRY });
      const outcomes = [];
      for (const replica of [a, b, c, a, b]) outcomes.push(await replica.deliver('x', ['m1', 'm2']));
      const failed = 'PoisonError';
      expect(outcomes).toEqual([failed, failed, failed, 'recovered PoisonError after 3', failed]);
    });

    it('goes on alone while Redis is frozen, says so once, and rejoins', async () => {
      const strict = { ...LIMITER, whenStoreUnavailable: 'refuse' };
      await open(
        { x: BREAKER, quota: LIMITER, fresh: LIMITER, slots: BULKHEAD, retry: RETRY, strict },
        { timeout: 800 },
      );
      redis.pause();
      const calls = (each) =>
        ['x', 'quota', 'slots', 'retry', 'strict'].map((name) => each.call(name, 'succeed', 1, 'k'));
      for (const outcomes of await all((each) => Promise.all(calls(each)))) {
        expect(outcomes.flat()).toEqual(['ran', 'ran', 'ran', 'ran', 'STORE_UNAVAILABLE']);
      }
      expect(countOf(await a.call('quota', 'succeed', 30), 'ran')).toBe(20);
      await allAvailable(false);
      redis.resume();
      await allAvailable(true);
      for (const { events, warnings } of await all((each) => each.status())) {
        expect(events).toEqual(['STORE_LOST', 'STORE_REJOINED']);
        expect(warnings).toEqual([expect.stringContaining('is unavailable'), expect.stringContaining('is back')]);
      }
      expect(countOf(await all((each) => each.call('fresh', 'succeed', 20)), 'ran')).toBe(20);
    });

    it('puts a forced state and running calls back into a Redis that restarted empty', async () => {
      await open({ x: BREAKER, slots: BULKHEAD, quota: LIMITER }, { timeout: 800 });
      await Promise.all([a.transitionTo('x', 'FORCED_OPEN'), a.hold('slots', 3)]);
      await allIn('FORCED_OPEN');
      await redis.kill();
      expect(await b.call('quota', 'succeed')).toEqual(['ran']);
      await allAvailable(false);
      await redis.launch();
      await allAvailable(true);
      await reopen(c);
      await allIn('FORCED_OPEN');
      await eventually(async () => expect(await b.call('slots', 'succeed')).toEqual(['BULKHEAD_FULL']));
    }, 60_000);

    it('carries on through a flush of keys and scripts', async () => {
      await open({ x: BREAKER, quota: LIMITER });
      await a.transitionTo('x', 'OPEN');
      await allIn('OPEN');
      await Promise.all([redis.command('FLUSHALL'), redis.command('SCRIPT', 'FLUSH')]);
      await reopen(c);
      await allIn('OPEN');
      expect(countOf(await all((each) => each.call('quota', 'succeed', 20)), 'ran')).toBe(20);
      expect((await all((each) => each.status())).flatMap((each) => each.events)).toEqual([]);
    });

    if (Topology === RedisCluster) {
      it('stays in one outage for as long as one master is frozen', async () => {
        await open({ slots: BULKHEAD }, { timeout: 500, pollInterval: 10 });
        const callManyKeys = () => Promise.all([...'abcdefghijkl'].map((key) => a.call('slots', 'succeed', 1, key)));
        redis.nodes[1].pause();
        for (let round = 0; round < 5; round++, await sleep(50)) expect(countOf(await callManyKeys(), 'ran')).toBe(12);
        expect(await a.status()).toMatchObject({ available: false, events: ['STORE_LOST'] });
        redis.resume();
        await allAvailable(true);
      });
    }
  });
});
