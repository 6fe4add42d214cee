import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { hang, rejectionOf, throwing, watch } from '../support/watched-calls.js';

const shared = true;

// `release-0.1` has the scripts of that release, and these are the requests that it sent. Never edit either.
describeWith('redis-server')('a replica beside one of release 0.1', () => {
  const redis = useRedis();
  const keyOf = (name) => `${redis.prefix}:v1:${name}`;

  async function old(script, keys, request = {}) {
    const source = readFileSync(new URL(`release-0.1/${script}.lua`, import.meta.url), 'utf8');
    return JSON.parse(await redis.client.eval(source, keys.length, ...keys.map(keyOf), JSON.stringify(request)));
  }

  function oldBreaker(shape, request) {
    const keys = ['', `/totals/${shape}`, `/calls/${shape}`, '/trials'].map((end) => `{breakers}:b${end}`);
    const usual = { id: 'b', epoch: 0, phase: '{"state":"CLOSED","openings":0}', ageMs: 0, lasting: false };
    return old('sync-breaker', [...keys, '{breakers}/transitions'], {
      ...usual,
      keepMs: 3_600_000,
      leaseMs: 10_000,
      ...request,
    });
  }

  it('shares one quota with it', async () => {
    const options = { shared, limitForPeriod: 7, limitRefreshPeriod: '1h', timeoutDuration: 0 };
    const limiter = new RateLimiter('l', options, redis.replica());
    const ask = { capacity: 7, periodMs: 3_600_000, calls: 2, permits: 1, longestWaitMs: 0, mostWaiting: 0 };
    const oldGranted = async () => (await old('take-permits', ['{limiter:l}'], [ask]))[0].length - 3;
    const counts = [];
    for (let i = 0; i < 3; i++) counts.push(await granted(limiter, 2), await oldGranted());
    expect(counts).toEqual([2, 2, 2, 1, 0, 0]);
  });

  it("shares a bulkhead's slots with it", async () => {
    const bulkhead = new Bulkhead('h', { shared, maxConcurrentCalls: 3 }, redis.replica({ leaseDuration: '1h' }));
    await new Promise((started) => watch(bulkhead.execute(() => (started(), hang()))));
    const ask = { holder: 'old', held: 0, wanted: 5, limit: 3, waits: false, leaseMs: 3_600_000 };
    expect(await old('lease-slots', ['{bulkhead:h}'], ask)).toEqual({ granted: 2, heldByOthers: 1 });
    expect(await granted(bulkhead, 1)).toBe(0);
  });

  it.each([
    ['COUNT_BASED', '100'],
    ['TIME_BASED', '100s'],
  ])('fills one %s window with it', async (slidingWindowType, shape) => {
    const breaker = new CircuitBreaker('b', { shared, slidingWindowType }, redis.replica());
    const window = { timeBased: shape.endsWith('s'), size: 100, outcomes: '10' };
    for (const round of [1, 2]) {
      breaker.onError(1, 'no');
      await breaker.gate.refresh();
      expect((await oldBreaker(shape, { window })).totals).toMatchObject({ calls: 3 * round, failed: 2 * round });
    }
    await eventually(() => expect(breaker.metrics).toMatchObject({ bufferedCalls: 6, failedCalls: 4 }));
  });

  it('follows its orders, gives it its own, and outranks an earlier one that it delivers late', async () => {
    const breaker = new CircuitBreaker('b', { shared }, redis.replica());
    const forced = { phase: '{"state":"FORCED_OPEN","openings":1}', lasting: true };
    const { epoch } = await oldBreaker('', { ...forced, change: { orderedMsAgo: 0 } });
    await eventually(() => expect(breaker.state).toBe('FORCED_OPEN'));
    const [cursor] = await old('read-transitions', ['{breakers}/transitions']);
    breaker.transitionTo('DISABLED');
    await breaker.gate.refresh();
    expect(await old('read-transitions', ['{breakers}/transitions'], { cursor })).toEqual([
      expect.any(String),
      true,
      'b',
    ]);
    const late = await oldBreaker('', { ...forced, epoch, change: { orderedMsAgo: 60_000 } });
    expect(JSON.parse(late.phase)).toMatchObject({ state: 'DISABLED' });
    await oldBreaker('', { epoch: late.epoch, change: { orderedMsAgo: 0 } });
    await eventually(() => expect(breaker.state).toBe('CLOSED'));
  });

  it("continues a message's count with it", async () => {
    const retry = new Retry('r', { shared, stateful: true, maxAttempts: 9, waitDuration: 0 }, redis.replica());
    const keys = ['{retry:r}', '{retry:r}:m'];
    const fail = () => rejectionOf(retry.execute(throwing('new'), { key: 'm' }));
    await fail();
    await old('charge-retries', keys, {
      error: '[{"value":"old"}]',
      exhausted: false,
      timeToLiveMs: 60_000,
      capacity: 9,
    });
    await fail();
    expect(await old('read-retries', keys)).toEqual([[3, false, expect.any(Number), '[{"value":"new"}]']]);
    await old('clear-retries', keys);
    expect(await retry.execute(({ retryCount }) => retryCount, { key: 'm' })).toBe(0);
  });
});
