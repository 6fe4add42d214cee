import { AsyncLocalStorage } from 'node:async_hooks';
import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, hang, rejectionOf, settle, throwing, watch } from '../../../test/support/watched-calls.js';
import { RateLimiter, RateLimiterRegistry, RequestNotPermittedError } from '../public.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

const limiterWith = (options) => new RateLimiter('l', options, env);
const available = (limiter) => limiter.metrics.availablePermissions;
/** Starts calls whose results are the times at which they ran. */
const start = (limiter, count, options = {}) =>
  Array.from({ length: count }, () => watch(limiter.execute(() => env.clock.now(), options)));

async function timesOf(calls) {
  await env.clock.advance(60_000);
  return calls.map((call) => call.value ?? call.error.code ?? call.error);
}

const REFUSED = 'REQUEST_NOT_PERMITTED';

describe('a rate limiter', () => {
  it('has the documented defaults', () => {
    expect(new RateLimiter('l').config).toStrictEqual({
      limitForPeriod: 50,
      limitRefreshPeriod: 1000,
      timeoutDuration: 5000,
      queueCapacity: 10_000,
      permits: 1,
      subscribeForEvents: false,
      registerHealthIndicator: false,
      allowHealthIndicatorToFail: false,
      maxKeys: 10_000,
      shared: false,
      whenStoreUnavailable: 'local',
      eventConsumerBufferSize: 100,
    });
  });

  it('spreads calls over periods counted from its creation, and refuses those that would wait too long', async () => {
    await env.clock.advance(300);
    const limiter = limiterWith({ limitForPeriod: 2, timeoutDuration: 1900 });
    await env.clock.advance(100);
    const calls = start(limiter, 7);
    expect(limiter.metrics).toEqual({ availablePermissions: -4, queuedCalls: 4 });
    expect(await timesOf(calls)).toEqual([400, 400, 1300, 1300, 2300, 2300, REFUSED]);
    expect(calls[6].error).toBeInstanceOf(RequestNotPermittedError);
    expect(calls[6].error).toMatchObject({ instanceName: 'l', retryAfterMs: 2900 });
    expect(limiter.metrics).toEqual({ availablePermissions: 2, queuedCalls: 0 });
  });

  it('starts a call that has a permit without any delay', () => {
    let started = false;
    watch(limiterWith({ queueCapacity: 0, timeoutDuration: 0 }).execute(() => (started = true)));
    expect(started).toBe(true);
  });

  it('tells of a permit when it is used, and of a refusal at once', async () => {
    const limiter = limiterWith({ limitForPeriod: 3, permits: 2, timeoutDuration: 1000 });
    const [events, heard] = [eventsOf(limiter), []];
    limiter.events.onSuccess((event) => heard.push(`success at ${event.time}`));
    limiter.events.onFailure((event) => heard.push(`failure at ${event.time}`));
    await timesOf(start(limiter, 4));
    expect(heard).toEqual(['success at 0', 'failure at 0', 'success at 1000', 'success at 1000']);
    expect(events.slice(0, 2)).toStrictEqual([
      { type: 'SUCCESSFUL_ACQUIRE', name: 'l', time: 0, permits: 2 },
      { type: 'FAILED_ACQUIRE', name: 'l', time: 0, permits: 2 },
    ]);
  });

  it('keeps the permit of a call that fails', async () => {
    const limiter = limiterWith({ limitForPeriod: 2 });
    expect([await rejectionOf(limiter.execute(throwing('boom'))), available(limiter)]).toEqual(['boom', 1]);
  });

  it('reserves without waiting', () => {
    const limiter = limiterWith({ limitForPeriod: 2, timeoutDuration: 2000 });
    const events = eventsOf(limiter);
    expect([undefined, 2, 4, 3].map((permits) => limiter.reservePermission(permits))).toEqual([0, 1000, -1, 2000]);
    expect(events.slice(1, 3)).toMatchObject([
      { type: 'SUCCESSFUL_ACQUIRE', permits: 2 },
      { type: 'FAILED_ACQUIRE', permits: 4 },
    ]);
    expect(available(limiter)).toBe(-4);
  });

  it('drains what is available, and leaves reservations alone', () => {
    const limiter = limiterWith({ limitForPeriod: 5 });
    const events = eventsOf(limiter);
    limiter.reservePermission(2);
    limiter.drainPermissions();
    limiter.reservePermission();
    limiter.drainPermissions();
    expect(events.filter((event) => event.type === 'DRAINED').map((event) => event.permits)).toEqual([3, 0]);
    expect(available(limiter)).toBe(-1);
  });

  it('changes its limit from the next period on', async () => {
    const limiter = limiterWith({ limitForPeriod: 2, timeoutDuration: 7 });
    await env.clock.advance(900);
    limiter.reservePermission();
    limiter.changeLimitForPeriod(5);
    expect([available(limiter), limiter.config]).toMatchObject([1, { limitForPeriod: 5, timeoutDuration: 7 }]);
    await env.clock.advance(100);
    expect(available(limiter)).toBe(5);
  });

  it.each([
    ['a refused reservation', (limiter) => expect(limiter.reservePermission(50)).toBe(-1)],
    ['a reading', available],
    ['nothing', () => undefined],
  ])('leaves a period that has begun alone when its limit changes after %s', async (_what, meanwhile) => {
    const limiter = limiterWith({ limitForPeriod: 10, timeoutDuration: 1000 });
    await env.clock.advance(999);
    limiter.reservePermission(12);
    await env.clock.advance(1);
    meanwhile(limiter);
    limiter.changeLimitForPeriod(20);
    expect(available(limiter)).toBe(8);
    await env.clock.advance(1000);
    expect(available(limiter)).toBe(20);
  });

  it('leaves the period of a key alone too, also one that has only been refused', () => {
    const limiter = limiterWith({ limitForPeriod: 10, timeoutDuration: 0 });
    limiter.forKey('acme').reservePermission(50);
    limiter.changeLimitForPeriod(2);
    expect(available(limiter.forKey('acme'))).toBe(10);
  });

  it.each([0, 1.5, NaN])('refuses a count of %p', (count) => {
    for (const method of ['reservePermission', 'changeLimitForPeriod']) {
      expect(() => limiterWith({})[method](count)).toThrow(
        new RangeError(`${method}() takes a whole number, 1 or more, but got ${count}.`),
      );
    }
  });

  it('refills at reset(), while waiters keep their turn and newcomers stay behind them', async () => {
    const limiter = limiterWith({ limitForPeriod: 2 });
    const calls = start(limiter, 3);
    limiter.reset();
    expect(available(limiter)).toBe(2);
    expect(await timesOf([...calls, ...start(limiter, 1)])).toEqual([0, 0, 1000, 1000]);
  });

  it('counts its periods from a creation that is off the full second', async () => {
    await env.clock.advance(700);
    expect(await timesOf(start(limiterWith({ limitForPeriod: 1 }), 3))).toEqual([700, 1700, 2700]);
  });
});

describe('drainPermissionsOnResult', () => {
  it('tells a result from an error, drains only the key of the call, and changes no outcome', async () => {
    const limiter = limiterWith({ limitForPeriod: 5, drainPermissionsOnResult: ({ error }) => error === 429 });
    const events = eventsOf(limiter);
    expect([await limiter.execute(() => 429, { key: 'a' }), available(limiter.forKey('a'))]).toEqual([429, 4]);
    expect(await rejectionOf(limiter.execute(throwing(429), { key: 'a' }))).toBe(429);
    expect([available(limiter.forKey('a')), available(limiter)]).toEqual([0, 5]);
    expect(events.at(-1)).toMatchObject({ type: 'DRAINED', key: 'a', permits: 3 });
  });

  it("hears of calls that waited, but not of the limiter's refusals or a caller's abort", async () => {
    const [heard, caller] = [[], new AbortController()];
    const drainPermissionsOnResult = (outcome) => heard.push(outcome) < 0;
    const limiter = limiterWith({ limitForPeriod: 1, timeoutDuration: 1000, drainPermissionsOnResult });
    watch(limiter.execute(hang, { signal: caller.signal }));
    caller.abort();
    expect(await timesOf(start(limiter, 2))).toEqual([1000, REFUSED]);
    expect(heard).toEqual([{ failed: false, result: 1000 }]);
  });

  it('is logged when it throws, and drains nothing', async () => {
    const limiter = limiterWith({ limitForPeriod: 5, drainPermissionsOnResult: throwing(new Error('boom')) });
    expect([await limiter.execute(() => 'ok'), available(limiter)]).toEqual(['ok', 4]);
    expect(env.warnings).toEqual(["RateLimiter 'l': drainPermissionsOnResult failed with Error: boom"]);
  });
});

describe('a token bucket', () => {
  it('allows a burst, and then calls at an even pace', async () => {
    const limiter = limiterWith({ replenishRate: 4, burstCapacity: 2, timeoutDuration: 750 });
    expect(await timesOf(start(limiter, 6))).toEqual([0, 0, 250, 500, 750, REFUSED]);
  });

  it('saves whole permits up to its capacity', async () => {
    await env.clock.advance(5000);
    const limiter = limiterWith({ replenishRate: 10, burstCapacity: 3 });
    limiter.drainPermissions();
    const seen = [];
    for (const ms of [99, 1, 150, 1e6]) seen.push(await env.clock.advance(ms).then(() => available(limiter)));
    expect(seen).toEqual([0, 1, 2, 3]);
  });

  it('rounds waits up, and does not drift', () => {
    const limiter = limiterWith({ replenishRate: 3, burstCapacity: 1, timeoutDuration: '1h' });
    const waits = Array.from({ length: 3001 }, () => limiter.reservePermission());
    expect([...waits.slice(0, 4), waits.at(-1)]).toEqual([0, 334, 667, 1000, 1_000_000]);
  });

  it('loses no permit to rounding when it is read in small steps', async () => {
    const limiter = limiterWith({ replenishRate: 0.1, burstCapacity: 20, timeoutDuration: '1h' });
    limiter.reservePermission(21);
    for (let i = 0; i < 20; i++) await env.clock.advance(1000).then(() => i < 9 && limiter.drainPermissions());
    expect(limiter.reservePermission()).toBe(0);
  });

  it("holds a second's worth by default", () => {
    expect([2.5, 0.1].map((replenishRate) => limiterWith({ replenishRate }).config.burstCapacity)).toEqual([3, 1]);
  });

  it('needs a rate, and has no periods', () => {
    expect(() => limiterWith({ burstCapacity: 5 })).toThrow(
      "RateLimiter 'l'.burstCapacity: belongs to a token bucket; add replenishRate, in permits a second",
    );
    expect(() => limiterWith({ replenishRate: 1 }).changeLimitForPeriod(1)).toThrow(
      "RateLimiter 'l' is a token bucket and has no periods; change its replenishRate instead.",
    );
  });

  it('loses no permit to rounding', async () => {
    const limiter = limiterWith({ replenishRate: 0.29, burstCapacity: 100 });
    limiter.drainPermissions();
    await env.clock.advance(100_000);
    expect(available(limiter)).toBe(29);
  });
});

describe('waiting calls', () => {
  it('are bounded, and one too many reserves nothing', async () => {
    const limiter = limiterWith({ limitForPeriod: 1, queueCapacity: 2 });
    const calls = start(limiter, 4);
    expect([available(limiter), env.clock.pendingTimers]).toEqual([-2, 1]);
    expect(await timesOf(calls)).toEqual([0, 1000, 2000, REFUSED]);
  });

  it.each([{ limitForPeriod: 1 }, { replenishRate: 1 }])('move up when one aborts, with %j', async (options) => {
    const [limiter, caller] = [limiterWith(options), new AbortController()];
    const calls = [...start(limiter, 1), ...start(limiter, 2, { signal: caller.signal }), ...start(limiter, 2)];
    await env.clock.advance(500);
    caller.abort('gone');
    await settle();
    expect([calls[1], limiter.metrics]).toEqual([{ error: 'gone' }, { availablePermissions: -2, queuedCalls: 2 }]);
    expect(await timesOf([...calls, ...start(limiter, 1)])).toEqual([0, 'gone', 'gone', 1000, 2000, 3000]);
  });

  it('leave no timer when the last one aborts', async () => {
    const [limiter, caller] = [limiterWith({ limitForPeriod: 1 }), new AbortController()];
    start(limiter, 3, { signal: caller.signal });
    caller.abort();
    expect([env.clock.pendingTimers, available(limiter)]).toEqual([0, 0]);
  });

  it.each([
    ['a later reservation counts on', (limiter) => limiter.reservePermission(), -2],
    ['were reserved before a reset', (limiter) => (limiter.reset(), limiter.reservePermission()), 0],
  ])('give back no permits that %s', (_which, meanwhile, permits) => {
    const [limiter, caller] = [limiterWith({ limitForPeriod: 1 }), new AbortController()];
    start(limiter, 2, { signal: caller.signal });
    meanwhile(limiter);
    caller.abort();
    expect(available(limiter)).toBe(permits);
  });

  it('each run in their own async context', async () => {
    const [limiter, storage] = [limiterWith({ limitForPeriod: 20 }), new AsyncLocalStorage()];
    const ids = Array.from({ length: 100 }, (_, id) => id);
    const calls = ids.map((id) => storage.run(id, () => limiter.execute(() => storage.getStore())));
    await env.clock.advance(4000);
    expect(await Promise.all(calls)).toEqual(ids);
    storage.disable();
  });

  it('do not pile up into a burst above the limit after it is raised', async () => {
    const limiter = limiterWith({ limitForPeriod: 1 });
    const calls = start(limiter, 6);
    limiter.changeLimitForPeriod(10);
    for (let period = 0; period < 4; period++) {
      await env.clock.advance(1000);
      calls.push(...start(limiter, 10));
    }
    const times = await timesOf(calls);
    expect(Math.max(...times.map((time) => times.filter((other) => other === time).length))).toBeLessThanOrEqual(10);
  });
});

describe('a reload', () => {
  it.each([
    [{ limitForPeriod: 5 }, { limitForPeriod: 5, limitRefreshPeriod: 200 }, 2, 200],
    [{ limitForPeriod: 5 }, { limitForPeriod: 1, limitRefreshPeriod: 200 }, 1, 200],
    [{ limitForPeriod: 5 }, { replenishRate: 10 }, 2, 100],
    [{ replenishRate: 5 }, { replenishRate: 20 }, 2, 50],
    [{ replenishRate: 5 }, { limitForPeriod: 9 }, 2, 1000],
  ])('from %j to %j grants no extra burst, and sets the new pace', (from, to, permits, wait) => {
    const registry = new RateLimiterRegistry({ instances: { l: from } }, env);
    const limiter = registry.rateLimiter('l');
    limiter.reservePermission(3);
    reload(registry, { instances: { l: to } });
    expect([permits, 1].map((count) => limiter.reservePermission(count))).toEqual([0, wait]);
  });

  it.each([1, 2])(
    'that raises the rate moves up waiters of %i permits to the new pace, and no further',
    async (permits) => {
      const registry = new RateLimiterRegistry({}, env);
      const rated = (rate) => ({
        instances: { l: { replenishRate: rate * permits, burstCapacity: permits, permits } },
      });
      reload(registry, rated(1));
      const calls = start(registry.rateLimiter('l'), 4);
      reload(registry, rated(10));
      expect(await timesOf(calls)).toEqual([0, 100, 200, 300]);
    },
  );
});
