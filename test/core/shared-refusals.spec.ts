import { expect, it } from '@jest/globals';
import { Bulkhead, BulkheadRegistry, RateLimiter } from 'nestjs-seawall/core';
import { reload } from '../support/manual-environment.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { heldWork, rejectionOf, watch } from '../support/watched-calls.js';

const FULL = { code: 'BULKHEAD_FULL' };
const HOURLY = { shared: true, limitRefreshPeriod: '1h', timeoutDuration: 0 };

describeWith('redis-server')('with a store', () => {
  const redis = useRedis();

  it.each([
    [Bulkhead, { shared: true, maxConcurrentCalls: 1 }],
    [RateLimiter, { ...HOURLY, limitForPeriod: 1 }],
  ])("a refusal by a %p has the caller's frames after the round trip", async (Policy, options) => {
    const [a, b] = [0, 1].map(() => new Policy('p', { ...options, writableStackTraceEnabled: true }, redis.replica()));
    const work = heldWork();
    watch(a.execute(work.body));
    await eventually(() => expect(work.runs).toHaveLength(1));
    const placeOrder = () => b.execute(work.body);
    expect((await rejectionOf(placeOrder())).stack).toMatch(/\n\s+at placeOrder /);
  });

  it('a bulkhead that is reloaded to 0 refuses waiting calls and new ones', async () => {
    const limitOf = (limit) => ({ instances: { h: { shared: true, maxConcurrentCalls: limit, queueCapacity: 5 } } });
    const registry = new BulkheadRegistry(limitOf(1), redis.replica());
    const [bulkhead, work] = [registry.bulkhead('h'), heldWork()];
    const calls = [0, 1].map(() => bulkhead.execute(work.body));
    await eventually(() => expect(bulkhead.metrics.queuedCalls).toBe(1));
    reload(registry, limitOf(0));
    expect(await rejectionOf(calls[1])).toMatchObject(FULL);
    work.runs[0].resolve();
    await calls[0];
    expect(await rejectionOf(bulkhead.execute(work.body))).toMatchObject(FULL);
  });

  it("drainPermissionsOnResult uses up every replica's permits", async () => {
    const options = { ...HOURLY, drainPermissionsOnResult: ({ result }) => result === 429 };
    const [a, b] = [0, 1].map(() => new RateLimiter('l', options, redis.replica()));
    await a.execute(() => 429);
    await eventually(() => expect(b.metrics.availablePermissions).toBe(0));
  });
});
