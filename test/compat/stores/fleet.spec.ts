import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { RELEASES, TODAY } from '../../../scripts/compat/releases.js';
import { RedisServer } from '../../../scripts/redis-server.js';
import { granted, LIBRARIES } from '../../support/redis-clients.js';
import { eventually } from '../../support/redis-server.js';
import { startCluster, startSentinel } from '../../support/redis-topologies.js';
import { describeWith } from '../../support/system-package.js';
import { rejectionOf, throwing } from '../../support/watched-calls.js';
import { hourly, shared, STATEFUL, useMixedFleet } from './replicas.js';

/** It needs escaping, and has what would choose a slot. */
const NAME = 'pay {eu}:é';

const TOPOLOGIES = [
  { kind: 'server', start: () => RedisServer.start(), address: ({ port }) => port, keyPrefixes: ['', 'app:'] },
  { kind: 'sentinel', start: startSentinel, address: ({ sentinel }) => sentinel.port, keyPrefixes: ['', 'app:'] },
  { kind: 'cluster', start: startCluster, address: ({ ports }) => ports, keyPrefixes: ['', 'app:', '{app}:'] },
];

async function sharesAQuota(pair) {
  for (const [key, options] of [
    [undefined, hourly(7)],
    ['tenant 1', { shared, replenishRate: 0.001, burstCapacity: 7, timeoutDuration: 0 }],
  ]) {
    const limiters = pair.map((each) => each.make('RateLimiter', NAME, options));
    const counts = [];
    for (let i = 0; i < 6; i++) counts.push(await granted(limiters[i % 2], 2, key));
    expect(counts).toEqual([2, 2, 2, 1, 0, 0]);
  }
}

async function sharesSlots(pair) {
  const [first, second] = pair.map((each) => each.make('Bulkhead', NAME, { shared, maxConcurrentCalls: 3 }));
  const finish = [];
  const hold = (bulkhead) =>
    new Promise((started, refused) =>
      bulkhead.execute(() => new Promise((end) => started(finish.push(end)))).catch(refused),
    );
  for (const bulkhead of [first, second, first]) await hold(bulkhead);
  expect([await granted(first, 1), await granted(second, 1)]).toEqual([0, 0]);
  for (const end of finish) end();
  for (const bulkhead of [first, second]) await eventually(async () => expect(await granted(bulkhead, 3)).toBe(3));
}

async function opensTogether(pair) {
  for (const slidingWindowType of ['COUNT_BASED', 'TIME_BASED']) {
    const options = { shared, slidingWindowType, minimumNumberOfCalls: 4, waitDurationInOpenState: '1h' };
    const breakers = pair.map((each) => each.make('CircuitBreaker', slidingWindowType, options));
    // Neither has enough calls to open by itself.
    for (const breaker of [...breakers, ...breakers]) await rejectionOf(breaker.execute(throwing('no')));
    await eventually(() => expect(breakers.map(({ state }) => state)).toEqual(['OPEN', 'OPEN']));
  }
}

async function followsOrders(pair) {
  const breakers = pair.map((each) => each.make('CircuitBreaker', NAME, { shared }));
  for (const [index, state] of ['FORCED_OPEN', 'DISABLED', 'CLOSED', 'FORCED_OPEN'].entries()) {
    breakers[index % 2].transitionTo(state);
    await eventually(() => expect(breakers.map((each) => each.state)).toEqual([state, state]));
  }
}

async function countsDeliveries(pair) {
  const retries = pair.map((each) => each.make('Retry', NAME, STATEFUL));
  for (const [first, second] of [retries, retries.toReversed()]) {
    const deliver = (retry, body) => retry.execute(body, { key: 'message 1' });
    for (const retry of [first, second]) await rejectionOf(deliver(retry, throwing('no')));
    expect(await deliver(first, ({ retryCount }) => retryCount)).toBe(2);
    const poison = Object.assign(new Error('poison'), { code: 'E_BAD' });
    for (const retry of [second, first, second]) await rejectionOf(deliver(retry, throwing(poison)));
    expect(await rejectionOf(deliver(first, () => 'ran'))).toMatchObject({ attempts: 3, cause: { code: 'E_BAD' } });
  }
}

describeWith('redis-server')("today's replica beside a released one", () => {
  const fleet = useMixedFleet();

  describe.each(TOPOLOGIES)('on a $kind', ({ kind, start, address, keyPrefixes }) => {
    let servers;
    beforeAll(async () => void (servers = await start()));
    afterAll(() => servers?.stop());

    const cases = RELEASES.flatMap((release) =>
      LIBRARIES.flatMap((library) => keyPrefixes.map((keyPrefix) => [release, library.title, keyPrefix, library])),
    ).filter(
      // That release dropped this prefix. unprefixed.spec.ts has the ways across.
      ([release, title, keyPrefix]) =>
        !(release === '0.2.0' && title === 'node-redis 6' && kind === 'cluster' && keyPrefix),
    );

    it.each(cases)('shares all with %s through %s (keyPrefix %j)', async (release, _title, keyPrefix, library) => {
      const replica = (version) => fleet.of(version, library, library[kind](address(servers), { keyPrefix }));
      const pair = [await replica(release), await replica(TODAY)];
      const checks = [sharesAQuota, sharesSlots, opensTogether, followsOrders, countsDeliveries];
      await Promise.all(checks.map((check) => check(pair)));
      expect(pair.flatMap(({ warnings }) => warnings)).toEqual([]);
    });

    it.each(RELEASES)('opens what %s has left, whichever client comes after', async (release) => {
      const old = await fleet.of(release, LIBRARIES[0], LIBRARIES[0][kind](address(servers), { keyPrefix: 'app:' }));
      old.make('CircuitBreaker', NAME, { shared }).transitionTo('FORCED_OPEN');
      await granted(old.make('RateLimiter', NAME, hourly(50)), 50);
      for (const key of LIBRARIES.keys())
        await rejectionOf(old.make('Retry', NAME, STATEFUL).execute(throwing('no'), { key }));
      await old.store.close();
      for (const [key, library] of LIBRARIES.entries()) {
        // node-redis 5 has no keyPrefix, so the store's prefix stands in.
        const options = library.title === 'node-redis 5' ? { prefix: `app:${fleet.prefix}` } : {};
        const { make } = await fleet.of(
          TODAY,
          library,
          library[kind](address(servers), { keyPrefix: 'app:' }),
          options,
        );
        expect([
          library.title,
          await granted(make('CircuitBreaker', NAME, { shared }), 1),
          await granted(make('RateLimiter', NAME, hourly(50)), 1),
          await make('Retry', NAME, STATEFUL).execute(({ retryCount }) => retryCount, { key }),
        ]).toEqual([library.title, 0, 0, 1]);
      }
    });
  });
});
