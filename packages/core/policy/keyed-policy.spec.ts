import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, hang, heldWork, rejectionOf, settle, throwing, watch } from '../../../test/support/watched-calls.js';
import { Bulkhead, BulkheadRegistry, CircuitBreaker, CircuitBreakerRegistry, compose, RateLimiter } from '../public.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

const breakerWith = (options = {}) => new CircuitBreaker('b', { slidingWindowSize: 1, ...options }, env);
const trip = (breaker, key) => rejectionOf(breaker.execute(throwing('boom'), { key }));
const tryKey = (policy, key) => policy.execute(() => 'ran', { key }).catch((error) => error.code);

describe('a key', () => {
  it('has a breaker of its own, whose events come out of the instance', async () => {
    const breaker = breakerWith();
    const events = eventsOf(breaker);
    await trip(breaker, 'a');
    expect(events.at(-1)).toEqual({
      type: 'STATE_TRANSITION',
      name: 'b',
      time: 0,
      key: 'a',
      from: 'CLOSED',
      to: 'OPEN',
    });
    expect([await tryKey(breaker, 'a'), await tryKey(breaker, 'z')]).toEqual(['CALL_NOT_PERMITTED', 'ran']);
    expect([breaker.state, breaker.metrics.bufferedCalls, breaker.keyCount]).toEqual(['CLOSED', 0, 2]);
    expect(breaker.forKey('a').config).toBe(breaker.config);
  });

  it('has slots and permits of its own, also through compose and decorate', async () => {
    const bulkhead = new Bulkhead('h', { maxConcurrentCalls: 1 }, env);
    const limiter = new RateLimiter('l', { limitForPeriod: 2, timeoutDuration: 0 }, env);
    const guarded = compose(limiter, bulkhead).decorate(hang, { key: (tenant) => tenant });
    const calls = ['a', 'a', 'a', 'b'].map((tenant) => watch(guarded(tenant)));
    await settle();
    expect(calls.map((call) => call.error?.code)).toEqual([
      undefined,
      'BULKHEAD_FULL',
      'REQUEST_NOT_PERMITTED',
      undefined,
    ]);
  });

  it.each([undefined, null, ['a', 'b']])('of %j means the instance itself', async (key) => {
    const breaker = breakerWith();
    await trip(breaker, key);
    expect([breaker.state, breaker.keyCount]).toEqual(['OPEN', 0]);
  });

  it('is the same as a number and as text, and may be 0 or empty', async () => {
    const breaker = breakerWith();
    await Promise.all([0, '', 7n].map((key) => trip(breaker, key)));
    expect(['0', '', 7].map((key) => breaker.forKey(key).state)).toEqual(['OPEN', 'OPEN', 'OPEN']);
  });

  it('that is neither is refused', async () => {
    await expect(breakerWith().execute(() => 1, { key: { id: 1 } })).rejects.toThrow(
      new TypeError("CircuitBreaker 'b' needs a string or a number as the key of a call, but got an object."),
    );
  });

  it('is shortened past 256 characters, and still told from others', async () => {
    const breaker = breakerWith();
    const events = eventsOf(breaker);
    const keys = ['x'.repeat(256), `${'x'.repeat(9999)}a`, `${'x'.repeat(9999)}b`];
    for (const key of [...keys, ...keys]) await tryKey(breaker, key);
    expect([breaker.keyCount, events[0].key]).toEqual([3, keys[0]]);
    expect(events[1].key).toMatch(/^x{192}#[0-9a-f]{64}$/);
  });

  it('is not looked at again by the part that serves one', async () => {
    const breaker = breakerWith();
    await trip(breaker.forKey('a'), 'other');
    expect([breaker.forKey('a').state, breaker.keyCount]).toEqual(['OPEN', 1]);
  });
});

describe('the whole instance', () => {
  it('decides for every key while it is forced open or disabled', async () => {
    const breaker = breakerWith();
    await trip(breaker, 'open');
    const outcomes = [];
    for (const state of ['FORCED_OPEN', 'DISABLED', 'CLOSED']) {
      breaker.transitionTo(state);
      outcomes.push([await tryKey(breaker, 'open'), await tryKey(breaker, 'closed')]);
    }
    expect(outcomes).toEqual([
      ['CALL_NOT_PERMITTED', 'CALL_NOT_PERMITTED'],
      ['ran', 'ran'],
      ['CALL_NOT_PERMITTED', 'ran'],
    ]);
  });

  it('refuses calls made through forKey() too while it is forced open', async () => {
    const breaker = breakerWith();
    breaker.transitionTo('FORCED_OPEN');
    expect(await tryKey(breaker.forKey('a'))).toBe('CALL_NOT_PERMITTED');
  });

  it.each([
    ['FORCED_OPEN', 'CLOSED'],
    ['DISABLED', 'CLOSED'],
    ['METRICS_ONLY', 'CLOSED'],
  ])('that starts %s starts its keys %s', (initialState, state) => {
    expect(breakerWith({ initialState }).forKey('a').state).toBe(state);
  });

  it('closes and forgets every key at reset()', async () => {
    const breaker = breakerWith();
    await trip(breaker, 'a');
    breaker.reset();
    expect([breaker.keyCount, await tryKey(breaker, 'a')]).toEqual([0, 'ran']);
  });

  it("refills every key's permits at reset(), and keeps only busy bulkheads", async () => {
    const [limiter, bulkhead] = [new RateLimiter('l', {}, env), new Bulkhead('h', {}, env)];
    limiter.forKey('a').drainPermissions();
    watch(bulkhead.execute(hang, { key: 'busy' }));
    await tryKey(bulkhead, 'idle');
    limiter.reset();
    bulkhead.reset();
    expect([limiter.keyCount, bulkhead.keyCount]).toEqual([0, 1]);
    expect(bulkhead.forKey('busy').metrics.availableConcurrentCalls).toBe(24);
  });

  it('passes a reload and a changed limit on to its keys', async () => {
    const limitOf = (maxConcurrentCalls) => ({ instances: { h: { maxConcurrentCalls, queueCapacity: 1 } } });
    const [registry, { body, runs }] = [new BulkheadRegistry(limitOf(1), env), heldWork()];
    for (const key of ['a', 'a']) watch(registry.bulkhead('h').execute(body, { key }));
    reload(registry, limitOf(2));
    const limiter = new RateLimiter('l', {}, env);
    const all = [limiter, limiter.forKey('a'), limiter.forKey('b')];
    all[1].changeLimitForPeriod(1);
    await env.clock.advance(1000);
    expect([runs.length, ...all.map((each) => each.metrics.availablePermissions)]).toEqual([2, 1, 1, 1]);
  });
});

describe('eviction', () => {
  it('keeps 100,000 keys within the cap, while open and busy ones survive', async () => {
    const breaker = breakerWith({ maxKeys: 100 });
    await trip(breaker, 'open');
    watch(breaker.execute(hang, { key: 'busy' }));
    breaker.forKey('forced').transitionTo('DISABLED');
    const kept = ['open', 'busy', 'forced'].map((key) => [key, breaker.forKey(key)]);
    for (let key = 0; key < 100_000; key++) breaker.forKey(key);
    expect([breaker.keyCount, env.warnings]).toEqual([100, []]);
    for (const [key, part] of kept) expect(breaker.forKey(key)).toBe(part);
  });

  it('takes the least recently used key', async () => {
    const breaker = breakerWith({ maxKeys: 3 });
    for (const key of ['a', 'b', 'c', 'a', 'd']) await tryKey(breaker, key);
    expect(['a', 'c', 'd', 'b'].map((key) => breaker.forKey(key).metrics.bufferedCalls)).toEqual([1, 1, 1, 0]);
  });

  it('takes an open key only after its wait, and cancels its timer', async () => {
    const breaker = breakerWith({ maxKeys: 1, waitDurationInOpenState: 100, maxWaitDurationInHalfOpenState: 100 });
    await trip(breaker, 'a');
    await env.clock.advance(100);
    expect(breaker.forKey('b')).toBe(breaker);
    await env.clock.advance(1);
    breaker.forKey('b').transitionTo('HALF_OPEN');
    expect([breaker.state, env.clock.pendingTimers]).toEqual(['CLOSED', 1]);
    breaker.forKey('c');
    expect(env.clock.pendingTimers).toBe(0);
  });

  it('spares a key that is out of permits until it has one again', async () => {
    const limiter = new RateLimiter('l', { maxKeys: 1, limitForPeriod: 1 }, env);
    await tryKey(limiter, 'a');
    expect(limiter.forKey('b')).toBe(limiter);
    await env.clock.advance(1000);
    expect(limiter.forKey('b')).not.toBe(limiter);
  });

  it('spares a key that has waiters', () => {
    const limiter = new RateLimiter('l', { limitForPeriod: 1 }, env);
    for (const key of ['a', 'a']) void tryKey(limiter, key);
    limiter.reset();
    expect(limiter.forKey('a').metrics.queuedCalls).toBe(1);
  });

  it('makes new keys share the instance while all are busy, with one warning', async () => {
    const bulkhead = new Bulkhead('h', { maxKeys: 2, maxConcurrentCalls: 1 }, env);
    for (const key of ['a', 'b', 'c']) watch(bulkhead.execute(hang, { key }));
    expect([await tryKey(bulkhead, 'd'), bulkhead.keyCount]).toEqual(['BULKHEAD_FULL', 2]);
    expect(env.warnings).toEqual([
      "Bulkhead 'h' has no idle key among its 2, so new keys share one state. Raise maxKeys.",
    ]);
  });

  it('comes down to a cap that a reload has lowered, without making new keys share', () => {
    const registry = new BulkheadRegistry({}, env);
    const bulkhead = registry.bulkhead('h');
    for (let key = 0; key < 1000; key++) bulkhead.forKey(key);
    reload(registry, { configs: { default: { maxKeys: 10 } } });
    bulkhead.forKey('new');
    expect([bulkhead.keyCount, env.warnings]).toEqual([10, []]);
  });

  it("spares a breaker's key until its call has ended", async () => {
    const breaker = breakerWith({ maxKeys: 1 });
    const { body, runs } = heldWork();
    const call = breaker.execute(body, { key: 'a' });
    expect(breaker.forKey('b')).toBe(breaker);
    runs[0].resolve();
    await call;
    expect(breaker.forKey('b')).not.toBe(breaker);
  });

  it("leaves no key's timer behind when the instance is removed", () => {
    const registry = new CircuitBreakerRegistry({}, env);
    registry.circuitBreaker('b', { maxWaitDurationInHalfOpenState: 100 }).forKey('a').transitionTo('HALF_OPEN');
    expect(env.clock.pendingTimers).toBe(1);
    registry.remove('b');
    expect(env.clock.pendingTimers).toBe(0);
  });
});
