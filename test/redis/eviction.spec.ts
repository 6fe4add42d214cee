import { beforeEach, expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, RateLimiter } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { cuttable } from './clients.js';

const shared = true;
const EVICTING = ['volatile', 'allkeys'].flatMap((keys) => ['lru', 'lfu', 'random'].map((by) => `${keys}-${by}`));

describeWith('redis-server')('a server that may evict keys', () => {
  const redis = useRedis();
  const limitMemory = (bytes, policy) => redis.client.config('SET', 'maxmemory', bytes, 'maxmemory-policy', policy);
  beforeEach(() => limitMemory(0, 'noeviction'));

  async function warningsOf(env) {
    for (const Policy of [RateLimiter, Bulkhead, CircuitBreaker]) {
      expect(await granted(new Policy('x', { shared, whenStoreUnavailable: 'refuse' }, env), 1)).toBe(1);
    }
    return env.warnings;
  }

  it.each([...EVICTING, 'volatile-ttl'])('is warned of once under %s', async (policy) => {
    await limitMemory('1gb', policy);
    expect(await warningsOf(redis.replica())).toEqual([expect.stringMatching(`${policy}.*noeviction`)]);
  });

  it.each([
    ['1gb', 'noeviction'],
    [0, 'allkeys-lru'],
  ])('is not one with maxmemory %s and %s', async (bytes, policy) => {
    await limitMemory(bytes, policy);
    expect(await warningsOf(redis.replica())).toEqual([]);
  });

  it('is asked again after an outage, since it may be another server', async () => {
    const client = cuttable(redis.connect());
    const env = redis.replica({}, client);
    await warningsOf(env);
    await client.cutOff(env.store);
    await limitMemory('1gb', 'volatile-lru');
    client.mend();
    await eventually(() => expect(env.warnings).toContainEqual(expect.stringContaining('volatile-lru')));
  });

  it('still serves a user who may not ask', async () => {
    await limitMemory('1gb', 'volatile-lru');
    await redis.client.acl('SETUSER', 'modest', 'on', '>secret', '~*', '+@all', '-@dangerous');
    const client = redis.connect({ username: 'modest', password: 'secret', enableReadyCheck: false });
    expect(await warningsOf(redis.replica({}, client))).toEqual([]);
  });
});
