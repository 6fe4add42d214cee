import { afterEach, beforeEach, expect, it, jest } from '@jest/globals';
import { ManualClock, RateLimiter } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { onClock, recording } from './clients.js';

const PLENTY = { shared: true, limitForPeriod: 100_000, limitRefreshPeriod: '1h', timeoutDuration: 0 };

describeWith('redis-server')('a shared limiter whose calls come close together', () => {
  const redis = useRedis();
  let clock;
  // Spare permits go by the system's clock, which stands still here however busy the machine is.
  beforeEach(() => {
    clock = new ManualClock();
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  });
  afterEach(() => void jest.useRealTimers());

  function replica(options = {}) {
    const client = recording(onClock(redis.client, clock));
    const env = { ...redis.replica({ timeout: '1h' }, client), clock };
    const limiter = new RateLimiter('l', { ...PLENTY, ...options }, env);
    async function call(times) {
      let count = 0;
      for (let i = 0; i < times; i++) count += await granted(limiter, 1);
      return count;
    }
    /** The fleet's balance, after all that this replica has sent. */
    const balance = async () => (await limiter.gate.refresh(), limiter.metrics.availablePermissions);
    return { ...env, limiter, client, call, balance };
  }

  it('needs one command for 33 of them, and shows its spare permits as available', async () => {
    const { call, client, limiter } = replica();
    await call(100);
    const before = client.requests.length;
    expect(await call(330)).toBe(330);
    expect(client.requests.length - before).toBe(10);
    expect(limiter.metrics.availablePermissions).toBe(99_570);
  });

  it('gives back what it has not used after 10 ms', async () => {
    const [a, b] = [replica(), replica()];
    await a.call(5);
    expect(await b.balance()).toBe(99_992);
    jest.advanceTimersByTime(10);
    await a.balance();
    expect(await b.balance()).toBe(99_995);
  });

  it('gives them back when the store closes', async () => {
    const a = replica({ permits: 2 });
    await a.call(5);
    await a.store.close();
    expect(await replica().balance()).toBe(99_990);
  });

  it('lets the fleet have exactly the limit', async () => {
    const fleet = [0, 1, 2].map(() => replica({ limitForPeriod: 3000, permits: 2 }));
    const counts = await Promise.all(fleet.map((each) => each.call(510)));
    expect(fleet[0].client.requests.length).toBeLessThan(510);
    expect(counts.reduce((a, b) => a + b)).toBe(1500);
  });

  it.each([
    ['fewer than a thousand are left', { limitForPeriod: 1000 }],
    [
      'it is a token bucket',
      { limitForPeriod: undefined, limitRefreshPeriod: undefined, burstCapacity: 1e6, replenishRate: 1 },
    ],
  ])('takes none when %s', async (_when, options) => {
    const { call, client } = replica(options);
    await call(20);
    expect(client.requests).toHaveLength(20);
  });

  it('uses none after the end of their period', async () => {
    const { call, client } = replica({ limitRefreshPeriod: 5 });
    await call(5);
    const before = client.requests.length;
    jest.advanceTimersByTime(5);
    await call(1);
    expect(client.requests.slice(before).flat()).toContainEqual(expect.objectContaining({ calls: 1 }));
  });

  it.each([
    ['a drain', ({ limiter }) => limiter.drainPermissions(), 0],
    ['a reset', async ({ limiter, call }) => (await clock.advance(1), limiter.reset(), call(3)), 99_997],
    ['the end of their period', async ({ call }) => (await clock.advance(3_600_000), call(3)), 99_997],
  ])('adds none to the balance after %s', async (_what, act, left) => {
    const [a, b] = [replica(), replica()];
    await a.call(5);
    await act(b);
    await b.balance();
    await a.store.close();
    expect(await b.balance()).toBe(left);
  });

  it('uses none after a drain of its own', async () => {
    const { call, limiter } = replica();
    await call(5);
    limiter.drainPermissions();
    expect(await call(1)).toBe(0);
  });
});
