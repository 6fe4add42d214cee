import { expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, ManualClock, RateLimiter, Retry } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, hang, rejectionOf, throwing, watch } from '../support/watched-calls.js';
import { onClock, repeating, replaying, START_SECONDS } from './clients.js';

const shared = true;
const FIVE_AN_HOUR = { shared, limitForPeriod: 5, limitRefreshPeriod: '1h', timeoutDuration: 0 };
const STATEFUL = { shared, stateful: true, maxAttempts: 9, waitDuration: 0 };
const fail = (retry) => rejectionOf(retry.execute(throwing('no'), { key: 'm' }));
const countOf = (retry) => retry.execute(({ retryCount }) => retryCount, { key: 'm' });

describeWith('redis-server')('a command that Redis runs twice', () => {
  const redis = useRedis();
  const twice = (between?) => redis.replica({}, repeating(redis.connect(), between));

  it('takes its permits once, and answers the same although another replica took the rest meanwhile', async () => {
    const other = new RateLimiter('l', FIVE_AN_HOUR, redis.replica());
    let left;
    const limiter = new RateLimiter(
      'l',
      FIVE_AN_HOUR,
      twice(async () => (left ??= await granted(other, 9))),
    );
    expect([await granted(limiter, 3), left]).toEqual([3, 2]);
  });

  it('serves each request of a batch once, also those for one key', async () => {
    const env = twice();
    const [a, b] = [new RateLimiter('l', FIVE_AN_HOUR, env), new RateLimiter('l', FIVE_AN_HOUR, env)];
    expect(await Promise.all([granted(a, 2), granted(b, 2), granted(a, 4, 'k')])).toEqual([2, 2, 4]);
    expect([await granted(a, 9), await granted(a, 9, 'k')]).toEqual([1, 1]);
  });

  it('gives the same waits and refusals, also beside a key that cannot be read', async () => {
    await redis.client.sadd(`${redis.prefix}:v1:{limiter:l}:spoilt`, 'not ours');
    const { state } = twice().store;
    const ask = { capacity: 2, periodMs: 3_600_000, permits: 1, longestWaitMs: 3_600_000, mostWaiting: 9 };
    const take = (key, calls) => state.takePermits({ name: 'l', key }, { ...ask, calls });
    expect(await Promise.all([take('spoilt', 1), take('a', 1), take('b', 3), take('c', 5)])).toMatchObject([
      undefined,
      { waits: [0], balance: 1 },
      { waits: [0, 0, 3_600_000], balance: -1 },
      { waits: [0, 0, 3_600_000, 3_600_000], refusedWaitMs: 7_200_000, balance: -2 },
    ]);
  });

  it('resets a limiter once', async () => {
    const [other, client] = [new RateLimiter('l', FIVE_AN_HOUR, redis.replica()), replaying(redis.connect())];
    const limiter = new RateLimiter('l', FIVE_AN_HOUR, redis.replica({}, client));
    limiter.reset();
    await granted(limiter, 1);
    expect(await granted(other, 9)).toBe(4);
    await client.replay();
    expect(await granted(other, 9)).toBe(0);
  });

  it.each(['COUNT_BASED', 'TIME_BASED'])('adds its outcomes to a %s window once', async (slidingWindowType) => {
    const breaker = new CircuitBreaker('b', { shared, slidingWindowType }, twice());
    for (let i = 0; i < 5; i++) breaker.onError(1, 'no');
    await breaker.gate.refresh();
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 5, failedCalls: 5 });
  });

  it('makes its transition once', async () => {
    const breaker = new CircuitBreaker('b', { shared }, twice());
    const events = eventsOf(breaker);
    breaker.reset();
    await breaker.gate.refresh();
    expect(events).toMatchObject([{ type: 'RESET' }]);
    const log = await redis.client.xrange(`${redis.prefix}:v1:{breakers}/transitions`, '-', '+');
    expect(log.filter(([, [, id]]) => id === 'b')).toHaveLength(1);
  });

  it('does not give an order again after the fleet has moved on from it', async () => {
    const options = { shared, slidingWindowSize: 1 };
    const client = replaying(redis.connect());
    const breaker = new CircuitBreaker('b', options, redis.replica({}, client));
    breaker.transitionTo('CLOSED');
    await breaker.gate.refresh();
    const other = new CircuitBreaker('b', options, redis.replica());
    await rejectionOf(other.execute(throwing('no')));
    await eventually(() => expect(breaker.state).toBe('OPEN'));
    await client.replay();
    await other.gate.refresh();
    expect(other.state).toBe('OPEN');
  });

  it('does not shrink a lease that has grown since', async () => {
    const client = replaying(redis.connect());
    const options = { shared, maxConcurrentCalls: 2 };
    const bulkhead = new Bulkhead('h', options, redis.replica({ leaseDuration: '1h' }, client));
    for (let i = 0; i < 2; i++) await new Promise((started) => watch(bulkhead.execute(() => (started(), hang()))));
    await client.replay(({ held }) => held === 0);
    expect(await granted(new Bulkhead('h', options, redis.replica()), 1)).toBe(0);
  });

  it('counts a delivery once', async () => {
    const retry = new Retry('r', STATEFUL, twice());
    await fail(retry);
    await fail(retry);
    expect(await countOf(retry)).toBe(2);
  });

  it('does not clear a count that began after it', async () => {
    const client = replaying(redis.connect());
    const [retry, other] = [redis.replica({}, client), redis.replica()].map((each) => new Retry('r', STATEFUL, each));
    await fail(other);
    await countOf(retry);
    await eventually(async () => {
      const [seconds, microseconds] = await redis.client.time();
      expect(seconds * 1000 + microseconds / 1000).toBeGreaterThan(client.requests.at(-1).askedAt);
    });
    await fail(other);
    await client.replay();
    expect(await countOf(other)).toBe(1);
  });

  it('does nothing once its sender has given up on it', async () => {
    const [clock, ioredis] = [new ManualClock(), redis.connect()];
    const client = replaying(onClock(ioredis, clock));
    await fail(new Retry('r', STATEFUL, redis.replica({ timeout: '10s' }, client)));
    await redis.client.flushall();
    await clock.advance(100_000);
    await client.replay();
    expect(await redis.client.dbsize()).toBe(0);
  });

  it('leaves one receipt for a replica that calls again and again', async () => {
    const limiter = new RateLimiter('l', { ...FIVE_AN_HOUR, limitForPeriod: 100 }, redis.replica());
    const size = () => redis.client.strlen(`${redis.prefix}:v1:{limiter:l}`);
    await granted(limiter, 1);
    const first = await size();
    for (let i = 0; i < 20; i++) await granted(limiter, 1);
    expect(await size()).toBe(first);
  });

  it('keeps at most 16 KB of receipts, and drops those that have run out', async () => {
    const clock = new ManualClock();
    await clock.advance(Date.now() - START_SECONDS * 1000);
    const client = onClock(redis.connect(), clock);
    const call = () =>
      granted(new RateLimiter('l', { ...FIVE_AN_HOUR, limitForPeriod: 999 }, redis.replica({}, client)), 1);
    const receipts = async () => ((await redis.client.strlen(`${redis.prefix}:v1:{limiter:l}`)) - 32) / 44;
    await Promise.all(Array.from({ length: 380 }, call));
    expect(await receipts()).toBe(Math.floor(16_384 / 44));
    await clock.advance(4_000_000);
    await call();
    expect(await receipts()).toBe(1);
  });
});
