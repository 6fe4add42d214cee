import { expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { granted } from '../support/redis-clients.js';
import { useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { hang, rejectionOf, throwing, watch } from '../support/watched-calls.js';
import { cuttable, onClock } from './clients.js';

const shared = true;
const TEN_MINUTES = 600_000;

describeWith('redis-server')("after Redis's clock was ten minutes ahead", () => {
  const redis = useRedis();
  let time;
  const clock = { now: () => time };
  const replica = (options = {}) => redis.replica(options, onClock(redis.connect(), clock));

  async function whileAhead(action) {
    time = TEN_MINUTES;
    await action();
    time = 1000;
  }

  it.each([
    ['periods', { limitForPeriod: 2, limitRefreshPeriod: '1s' }],
    ['a token bucket', { burstCapacity: 2, replenishRate: 2 }],
  ])('a limiter with %s goes on at its pace, with no extra permits', async (_kind, options) => {
    const env = replica();
    const limiter = new RateLimiter('l', { shared, timeoutDuration: 0, ...options }, env);
    await whileAhead(() => granted(limiter, 2));
    expect(await granted(limiter, 9)).toBe(0);
    time += 1000;
    expect(await granted(limiter, 9)).toBe(2);
    expect(env.warnings).toEqual([]);
  });

  it("a dead replica's slot is free after one lease", async () => {
    const options = { shared, maxConcurrentCalls: 1 };
    const client = cuttable(onClock(redis.connect(), clock));
    const dying = new Bulkhead('h', options, redis.replica({ leaseDuration: '1m' }, client));
    await whileAhead(() => new Promise((started) => watch(dying.execute(() => (started(), hang())))));
    client.cut();
    const bulkhead = new Bulkhead('h', options, replica());
    expect(await granted(bulkhead, 1)).toBe(0);
    time += 60_000;
    expect(await granted(bulkhead, 1)).toBe(1);
  });

  it('a time window goes on sliding', async () => {
    let breaker;
    const after = async (ms, outcome) => {
      time += ms;
      if (outcome) breaker[outcome](1, 'no');
      await breaker.gate.refresh();
      return breaker.metrics;
    };
    await whileAhead(async () => {
      breaker = new CircuitBreaker('b', { shared, slidingWindowType: 'TIME_BASED', slidingWindowSize: 5 }, replica());
      await after(0, 'onError');
      await after(1000, 'onError');
    });
    expect(await after(0, 'onSuccess')).toMatchObject({ bufferedCalls: 3, failedCalls: 2 });
    expect(await after(4000, 'onSuccess')).toMatchObject({ bufferedCalls: 3, failedCalls: 1 });
    expect(await after(1000)).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
  });

  it("an open breaker's wait runs down for replicas that start later", async () => {
    const start = () => new CircuitBreaker('b', { shared, waitDurationInOpenState: '5m' }, replica());
    const waitOf = async (breaker) => (await rejectionOf(breaker.execute(() => 'ran'))).retryAfterMs;
    await whileAhead(() => {
      const breaker = start();
      breaker.transitionTo('OPEN');
      return breaker.gate.refresh();
    });
    await waitOf(start());
    time += 120_000;
    expect(await waitOf(start())).toBeLessThanOrEqual(180_000);
  });

  it('a new order beats one that was given then', async () => {
    time = 0;
    const [a, b] = [0, 1].map(() => new CircuitBreaker('b', { shared }, replica({ pollInterval: '1h' })));
    await Promise.all([a, b].map((each) => each.gate.refresh()));
    await whileAhead(() => (a.transitionTo('FORCED_OPEN'), a.gate.refresh()));
    b.transitionTo('DISABLED');
    await b.gate.refresh();
    for (time of [2000, 2 * TEN_MINUTES]) {
      await a.gate.refresh();
      await b.gate.refresh();
      expect([a.state, b.state]).toEqual(['DISABLED', 'DISABLED']);
    }
  });

  it("a message's time since its first failure runs again", async () => {
    const env = replica();
    const retry = new Retry('r', { shared, stateful: true, waitDuration: 0 }, env);
    const fail = () => rejectionOf(retry.execute(throwing('no'), { key: 'm' }));
    await whileAhead(fail);
    await fail();
    time += 5000;
    expect(await env.store.state.readRetries('r', ['m'])).toMatchObject([{ attempts: 2, elapsedMs: 5000 }]);
  });
});
