import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { RedisServer } from '../../scripts/redis-server.js';
import { granted, LIBRARIES, useFleet } from '../support/redis-clients.js';
import { eventually } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { startRelay } from '../support/tcp-relay.js';
import { rejectionOf, throwing } from '../support/watched-calls.js';

const shared = true;
const refuse = { shared, whenStoreUnavailable: 'refuse' };
const hourly = (limitForPeriod) => ({ shared, limitForPeriod, limitRefreshPeriod: '1h', timeoutDuration: 0 });
const STATEFUL = { shared, stateful: true, maxAttempts: 10_000, waitDuration: 0 };
const SEEDS = process.env.PROPERTY_SEED ? [Number(process.env.PROPERTY_SEED)] : [1, 2, 3];

describeWith('redis-server')('a fleet that reaches Redis through relays', () => {
  const fleet = useFleet();
  let server;
  beforeAll(async () => void (server = await RedisServer.start()));
  afterAll(() => server?.stop());

  async function relayed(library, options, clientOptions = {}) {
    const relay = fleet.using(await startRelay(server.port));
    return { relay, ...(await fleet.replica(library, library.server(relay.port, clientOptions), options)) };
  }
  const direct = () => fleet.replica(LIBRARIES[1], LIBRARIES[1].server(server.port), { timeout: '30s' });

  describe.each(LIBRARIES)('with $title', (library) => {
    it('counts a delivery once when the reply to its charge is lost', async () => {
      const replica = await relayed(library, { timeout: '30s' });
      const retry = new Retry('r', STATEFUL, replica);
      await rejectionOf(retry.execute(throwing('no'), { key: 'loads the scripts' }));
      const lost = replica.relay.loseReply(/timeToLiveMs/);
      await Promise.all([lost, rejectionOf(retry.execute(throwing('no'), { key: 'm' }))]);
      await eventually(() => expect(replica.store.available).toBe(true));
      expect(await retry.execute(({ retryCount }) => retryCount, { key: 'm' })).toBe(1);
    });

    it.each([
      ['by default', {}],
      ['with no offline queue', { enableOfflineQueue: false, disableOfflineQueue: true }],
      ['with no retries of its own', { maxRetriesPerRequest: 0 }],
    ])('takes one permit for a call whose reply is lost, %s', async (_how, options) => {
      const replica = await relayed(library, { timeout: '30s' }, options);
      const limiter = new RateLimiter('l', { ...hourly(20), ...refuse }, replica);
      await granted(limiter, 1);
      for (let i = 0; i < 5; i++) {
        const [, count] = await Promise.all([replica.relay.loseReply(/capacity/), granted(limiter, 2)]);
        expect(count).toBe(2);
      }
      expect([await granted(limiter, 20), replica.warnings]).toEqual([9, []]);
    });

    it('counts failures once when the reply to their batch is lost', async () => {
      const replica = await relayed(library, { timeout: '30s', pollInterval: '1h' });
      const options = { shared, slidingWindowSize: 10 };
      const breaker = new CircuitBreaker('b', options, replica);
      await granted(breaker, 1);
      const watcher = new CircuitBreaker('b', options, await direct());
      await eventually(() => expect(watcher.metrics.bufferedCalls).toBe(1));
      const lost = replica.relay.loseReply(/11111/);
      for (let i = 0; i < 5; i++) breaker.onError(1, 'no');
      await Promise.all([lost, breaker.gate.refresh()]);
      await eventually(() => expect(replica.store.available).toBe(true));
      breaker.onSuccess(1);
      await eventually(() => expect(watcher.metrics).toMatchObject({ bufferedCalls: 7, failedCalls: 5 }));
      expect(breaker.state).toBe('CLOSED');
    });

    it.each(['30s', '300ms'])(
      'lets the later order win over one that waited in the client, with a timeout of %s',
      async (timeout) => {
        const replica = await relayed(library, { timeout });
        const [a, b] = [
          new CircuitBreaker('b', { shared }, replica),
          new CircuitBreaker('b', { shared }, await direct()),
        ];
        await Promise.all([granted(a, 1), granted(b, 1)]);
        replica.relay.cut();
        a.transitionTo('FORCED_OPEN');
        await sleep(400);
        b.transitionTo('DISABLED');
        await eventually(async () =>
          expect(await server.command('HGET', `${fleet.prefix}:v1:{breakers}:b`, 'phase')).toContain('DISABLED'),
        );
        replica.relay.mend();
        await eventually(() => expect(a.state).toBe('DISABLED'));
        expect(b.state).toBe('DISABLED');
      },
    );
  });

  const step = fc.record({
    at: fc.nat(LIBRARIES.length - 1),
    fault: fc.constantFrom(
      'cut',
      'loseReply',
      'loseReply',
      'delay',
      'stall',
      ...Array(9).fill('mend'),
      ...Array(14).fill('none'),
    ),
    order: fc.constantFrom('FORCED_OPEN', 'DISABLED', 'METRICS_ONLY', ...Array(30).fill(undefined)),
    calls: fc.integer({ min: 1, max: 4 }),
    message: fc.nat(5),
  });

  it.each(SEEDS)('keeps its guarantees while they cut, delay and lose replies (seed %i)', async (seed) => {
    const [SLOTS, QUOTA, AMPLE] = [3, 150, 100_000];
    const policiesOn = (replica) => ({
      ...replica,
      strict: new RateLimiter('strict', { ...hourly(QUOTA), ...refuse }, replica),
      lenient: new RateLimiter('lenient', hourly(AMPLE), replica),
      slots: new Bulkhead('slots', { ...refuse, maxConcurrentCalls: SLOTS, maxWaitDuration: 50 }, replica),
      counting: new CircuitBreaker(
        'counting',
        { shared, slidingWindowSize: AMPLE, minimumNumberOfCalls: AMPLE },
        replica,
      ),
      ordered: new CircuitBreaker('ordered', { shared }, replica),
      retry: new Retry('retry', STATEFUL, replica),
    });
    const options = { timeout: 200, pollInterval: 20, leaseDuration: '30s' };
    const replicas = (await Promise.all(LIBRARIES.map((each) => relayed(each, options)))).map(policiesOn);
    const seen = { strict: 0, lenient: 0, running: 0, mostRunning: 0, failures: 0, order: 'CLOSED', overcounted: [] };
    const failedDeliveries = Array(6).fill(0);
    const calls = [];

    async function occupy() {
      seen.mostRunning = Math.max(seen.mostRunning, ++seen.running);
      await sleep(30);
      seen.running--;
    }
    const failDelivery =
      (message) =>
      ({ retryCount }) => {
        if (retryCount > failedDeliveries[message]++) seen.overcounted.push(message);
        throw new Error('no');
      };

    for (const { at, fault, order, calls: count, message } of fc.sample(step, { seed, numRuns: 400, unbiased: true })) {
      const { relay, strict, lenient, slots, counting, ordered, retry } = replicas[at];
      if (fault === 'delay' || fault === 'stall') relay.delay(fault === 'delay' ? 20 : 300);
      else relay[fault]?.();
      if (order) ordered.transitionTo((seen.order = order));
      for (let i = 0; i < count; i++) {
        calls.push(
          strict.execute(() => seen.strict++),
          lenient.execute(() => seen.lenient++),
          slots.execute(occupy),
        );
        calls.push(counting.execute(() => Promise.reject(++seen.failures)));
      }
      calls.push(retry.execute(failDelivery(message), { key: message }));
      for (const call of calls.slice(-4 * count - 1)) call.catch(() => undefined);
      await sleep(15);
    }

    // Every call settles, with the faults still in place.
    await Promise.allSettled(calls);
    for (const { relay } of replicas) relay.mend();
    const witness = policiesOn(await direct());
    await eventually(() => {
      expect(replicas.map(({ store }) => store.available)).toEqual([true, true, true, true]);
      expect([...replicas, witness].map(({ ordered }) => ordered.state)).toEqual(Array(5).fill(seen.order));
      // Permits from the outages have been carried over.
      expect(witness.lenient.metrics.availablePermissions).toBeLessThanOrEqual(AMPLE - seen.lenient);
      expect(witness.counting.metrics.failedCalls).toBeGreaterThan(0);
    }, 60_000);
    await eventually(async () => expect(await granted(witness.slots, SLOTS)).toBe(SLOTS), 60_000);
    expect(witness.counting.metrics.failedCalls).toBeLessThanOrEqual(seen.failures);
    expect(seen.strict + (await granted(witness.strict, QUOTA))).toBeLessThanOrEqual(QUOTA);
    expect(seen.mostRunning).toBeLessThanOrEqual(SLOTS);
    expect(seen.overcounted).toEqual([]);
    expect([seen.strict, seen.mostRunning]).not.toContain(0);
    for (const { events } of replicas)
      expect(events.map(({ type }) => type).join(' ')).toMatch(/^(STORE_LOST STORE_REJOINED ?)+(STORE_LOST)?$/);
  });
});
