import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ManualClock, RateLimiter, RateLimiterRegistry } from 'nestjs-seawall/core';
import { eachScenario } from '../conformance/scenarios.js';
import { reload } from '../support/manual-environment.js';
import { granted } from '../support/redis-clients.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, rejectionOf, watch } from '../support/watched-calls.js';
import { cuttable, onClock, recording } from './clients.js';

const HOURLY = { shared: true, limitForPeriod: 5, limitRefreshPeriod: '1h', timeoutDuration: 0 };

describeWith('redis-server')('a shared rate limiter', () => {
  const redis = useRedis();
  const limiterOn = (environment, options = {}) => new RateLimiter('l', { ...HOURLY, ...options }, environment);

  /** Asks the script what a local limiter with `config` would be asked. */
  function script(clock, name = 'l') {
    const { state } = redis.replica({}, onClock(redis.client, clock)).store;
    return async (config, request) => {
      const { waits, balance } = await state.takePermits(
        { name },
        {
          capacity: config.burstCapacity ?? config.limitForPeriod,
          periodMs: config.replenishRate ? undefined : config.limitRefreshPeriod,
          perSecond: config.replenishRate,
          longestWaitMs: config.timeoutDuration,
          mostWaiting: 100,
          calls: 0,
          ...request,
        },
      );
      return { waits, available: Math.floor(balance) };
    };
  }

  describe('follows the recorded traces', () => {
    eachScenario('rate-limiter', async ({ config: options, steps }) => {
      const clock = new ManualClock();
      const ask = script(clock);
      let { config } = new RateLimiter('traced', options);
      await ask(config, { first: 'reset' });
      for (const [index, { op, ms, limit, permits = 1, waitMs, available }] of steps.entries()) {
        if (op === 'advance') await clock.advance(ms);
        if (op === 'changeLimitForPeriod') config = { ...config, limitForPeriod: limit };
        const answer = await ask(config, { reserve: { calls: 1, permits }, drain: { first: 'drain' } }[op]);
        expect({ index, ...answer }).toEqual({ index, waits: waitMs >= 0 ? [waitMs] : [], available });
      }
    });
  });

  it('gives a batch of calls the waits that a local limiter gives them one by one', async () => {
    const some = fc.integer({ min: 1, max: 6 });
    const periods = fc.record({ limitForPeriod: some, limitRefreshPeriod: fc.integer({ min: 1, max: 900 }) });
    const bucket = fc.record({ burstCapacity: some, replenishRate: fc.constantFrom(0.3, 1, 3, 7, 12.5) });
    const steps = fc.array(fc.record({ afterMs: fc.nat(1200), calls: some, permits: some }));
    let runs = 0;
    const property = fc.asyncProperty(fc.oneof(periods, bucket), steps, async (options, batches) => {
      const clock = new ManualClock();
      const local = new RateLimiter('l', options, { clock });
      const ask = script(clock, `l${runs++}`);
      await ask(local.config, { first: 'reset' });
      for (const { afterMs, calls, permits } of batches) {
        await clock.advance(afterMs);
        const waits = Array.from({ length: calls }, () => local.reservePermission(permits)).filter((ms) => ms >= 0);
        const available = local.metrics.availablePermissions;
        expect(await ask(local.config, { calls, permits })).toEqual({ waits, available });
      }
    });
    await fc.assert(property, { seed: 11, numRuns: 150 });
  });

  it('sends one command for a call, and one for calls that arrive together', async () => {
    const client = recording(redis.connect());
    const limiter = limiterOn(redis.replica({}, client));
    await granted(limiter, 1);
    expect(await granted(limiter, 50)).toBe(4);
    expect(await Promise.all(['a', 'b'].map((key) => granted(limiter, 9, key)))).toEqual([5, 5]);
    expect(client.requests.map((batch) => batch.map((each) => each.calls))).toEqual([[1], [50], [9, 9]]);
  });

  it("goes by Redis's clock, whatever a replica's says", async () => {
    const clock = new ManualClock();
    const limiter = limiterOn({ ...redis.replica(), clock });
    await granted(limiter, 5);
    await clock.advance(7_200_000);
    expect((await rejectionOf(limiter.execute(() => 1))).retryAfterMs).toBeGreaterThan(3_570_000);
  });

  it('makes calls wait their turn, and takes no permit for one that the queue has no room for', async () => {
    const clock = new ManualClock();
    const limiter = limiterOn({ ...redis.replica(), clock }, { timeoutDuration: '2h', queueCapacity: 2 });
    const events = eventsOf(limiter);
    expect(await granted(limiterOn(redis.replica()), 5)).toBe(5);
    const calls = [1, 2, 3].map((value) => watch(limiter.execute(() => value)));
    await eventually(() => expect(calls[2]).toMatchObject({ error: { code: 'REQUEST_NOT_PERMITTED' } }));
    expect(limiter.metrics).toEqual({ availablePermissions: -2, queuedCalls: 2 });
    await clock.advance(3_600_000);
    expect(calls.slice(0, 2)).toEqual([{ value: 1 }, { value: 2 }]);
    expect(events.map(({ type }) => type)).toEqual(['FAILED_ACQUIRE', 'SUCCESSFUL_ACQUIRE', 'SUCCESSFUL_ACQUIRE']);
  });

  it('remembers a key that was evicted from memory', async () => {
    const limiter = limiterOn(redis.replica(), { maxKeys: 1 });
    const counts = [];
    for (const key of ['a', 'b', 'a']) counts.push(await granted(limiter, 9, key));
    expect(counts).toEqual([5, 5, 0]);
  });

  it('drains and resets for the whole fleet', async () => {
    const [a, b] = [limiterOn(redis.replica()), limiterOn(redis.replica())];
    a.drainPermissions();
    await eventually(() => expect(b.metrics.availablePermissions).toBe(0));
    a.reset();
    await eventually(() => expect(b.metrics.availablePermissions).toBe(5));
  });

  it('goes on from the balance it last saw when the store is lost', async () => {
    const client = cuttable(redis.connect());
    const limiter = limiterOn(redis.replica({}, client));
    await granted(limiterOn(redis.replica()), 2);
    await granted(limiter, 1);
    client.cut();
    expect(await granted(limiter, 9)).toBe(2);
  });

  describe('on rejoining', () => {
    async function cutOff(options, clock = new ManualClock()) {
      const client = cuttable(onClock(redis.connect(), clock));
      const env = { ...redis.replica({}, client), clock };
      const limiter = limiterOn(env, options);
      const other = limiterOn({ ...redis.replica({}, onClock(redis.connect(), clock)), clock }, options);
      client.cut();
      const rejoin = async () => {
        client.mend();
        await eventually(() => expect(env.store.available).toBe(true));
        await limiter.gate.refresh();
      };
      return { client, limiter, other, rejoin, clock };
    }

    it('hands over what it spent alone, without waiting for a call', async () => {
      const { client, limiter, other } = await cutOff();
      expect(await granted(limiter, 3)).toBe(3);
      client.mend();
      await eventually(() => expect(other.metrics.availablePermissions).toBe(2));
    });

    it('gets no fresh quota from a connection that comes and goes', async () => {
      const { client, limiter, rejoin } = await cutOff();
      const counts = [];
      for (let i = 0; i < 4; i++) {
        counts.push(await granted(limiter, 2));
        await rejoin();
        client.cut();
      }
      expect(counts).toEqual([2, 2, 1, 0]);
    });

    it('leaves the fleet in no debt', async () => {
      const { limiter, other, rejoin, clock } = await cutOff();
      expect([await granted(limiter, 9), await granted(other, 9)]).toEqual([5, 5]);
      await rejoin();
      await clock.advance(3_600_000);
      expect(await granted(other, 9)).toBe(5);
    });

    it('hands over only the current period, which ends when it would have', async () => {
      const { limiter, other, rejoin, clock } = await cutOff();
      await granted(limiter, 5);
      await clock.advance(6_000_000);
      await granted(limiter, 1);
      await rejoin();
      expect(await granted(other, 9)).toBe(4);
      expect(await rejectionOf(other.execute(() => 1))).toMatchObject({ retryAfterMs: 1_200_000 });
    });

    it('hands over those tokens of a bucket that have not yet refilled', async () => {
      const bucket = { limitForPeriod: undefined, limitRefreshPeriod: undefined, burstCapacity: 5, replenishRate: 1 };
      const { limiter, other, rejoin, clock } = await cutOff(bucket);
      await granted(limiter, 5);
      await clock.advance(2000);
      await rejoin();
      expect(await granted(other, 9)).toBe(2);
    });
  });

  it('keeps the old limit for a period that has begun', async () => {
    const clock = new ManualClock();
    const limiter = limiterOn({ ...redis.replica({}, onClock(redis.client, clock)), clock });
    await granted(limiter, 5);
    await clock.advance(3_600_000);
    limiter.changeLimitForPeriod(20);
    expect(await granted(limiter, 30)).toBe(5);
    await clock.advance(3_600_000);
    expect(await granted(limiter, 30)).toBe(20);
  });

  it('grants no extra burst for a reload', async () => {
    const registry = new RateLimiterRegistry({ instances: { l: HOURLY } }, redis.replica());
    await granted(registry.rateLimiter('l'), 3);
    reload(registry, { instances: { l: { ...HOURLY, limitForPeriod: 100 } } });
    expect(await granted(registry.rateLimiter('l'), 9)).toBe(2);
  });

  it('will not pretend to reserve without asking the store', () => {
    expect(() => limiterOn(redis.replica()).reservePermission()).toThrow(/is shared.*use execute\(\)/);
  });
});
