import { beforeEach, describe, expect, it } from '@jest/globals';
import { applicationEnvironment, manualEnvironment } from '../../../test/support/manual-environment.js';
import {
  hang,
  heldWork,
  inTurn,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../test/support/watched-calls.js';
import { Bulkhead, Cache, CircuitBreaker, compose, Hedge, Retry, RetryExhaustedError, TimeLimiter } from '../public.js';

class AccessRevokedError extends Error {}
class HttpError extends Error {}

const withStatus = (status, headers = {}) => Object.assign(new HttpError(`HTTP ${status}`), { status, headers });
const outage = withStatus(503);
const expiredCertificate = new TypeError('fetch failed', {
  cause: Object.assign(new Error('certificate has expired'), { code: 'CERT_HAS_EXPIRED' }),
});
const key = { key: 'k' };

let env, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
});

/** A cache whose value has just outlived its `ttl`. */
async function holdingOld(options = {}) {
  const cache = new Cache('c', { ttl: 100, staleIfError: '1h', ...options }, env);
  await cache.execute(() => 'old', key);
  await env.clock.advance(100);
  return cache;
}

const outcomeOf = (policy, error) => policy.execute(throwing(error), key).catch(() => 'thrown');

describe('a failure', () => {
  const transient = ['transient'];

  it.each([
    ['an outage', transient, outage, 'old', 'old'],
    ["the application's own error", undefined, new AccessRevokedError(), 'old', 'old'],
    ["the application's own error", transient, new AccessRevokedError(), 'thrown', 'thrown'],
    ['a bug', transient, new TypeError('x is undefined'), 'thrown', 'old'],
    ['a 429', [503], withStatus(429), 'thrown', 'old'],
    ['an expired certificate', undefined, expiredCertificate, 'old', 'old'],
    ['an expired certificate', transient, expiredCertificate, 'thrown', 'old'],
    ['an expired certificate', [503, 'CERT_HAS_EXPIRED'], expiredCertificate, 'old', 'old'],
    ['the same inside a retry', undefined, new RetryExhaustedError('r', 3, expiredCertificate), 'old', 'old'],
    ['a 500 that is not to be retried', undefined, withStatus(500, { 'x-should-retry': 'false' }), 'old', 'old'],
    [
      'a 403 with a cause',
      undefined,
      Object.assign(withStatus(403), { cause: expiredCertificate }),
      'thrown',
      'thrown',
    ],
    ['a 403', [HttpError, 'HttpError', Error, () => true], withStatus(403), 'thrown', 'thrown'],
    ['a 401', [503, 401], withStatus(401), 'old', 'old'],
  ])('that is %s, with staleFor %p (%#)', async (_what, staleFor, error, atOnce, inTheNextOutage) => {
    const cache = await holdingOld({ staleFor });
    expect([await outcomeOf(cache, error), await outcomeOf(cache, outage)]).toEqual([atOnce, inTheNextOutage]);
  });

  it('that is an expired certificate leaves the entry under a hedge too', async () => {
    expect(await outcomeOf(compose(await holdingOld(), new Hedge('h', {}, env)), expiredCertificate)).toBe('old');
  });

  it('reaches its caller if a predicate in staleFor throws', async () => {
    const cache = await holdingOld({ staleFor: [throwing(new Error('broken'))] });
    expect(await rejectionOf(cache.execute(throwing(outage), key))).toBe(outage);
    expect(env.warnings).toEqual([expect.stringContaining('staleFor failed with Error: broken')]);
  });

  it.each([{}, { staleWhileRevalidate: '1h' }])('that is a hidden bug is logged once, with %j', async (options) => {
    const cache = await holdingOld(options);
    for (const error of [outage, new TypeError('first'), new TypeError('second')]) {
      expect(await outcomeOf(cache, error)).toBe('old');
      await env.clock.advance(10_000);
    }
    expect(env.warnings).toEqual([
      expect.stringMatching(/looks like a bug.*TypeError: first at .*old-values.spec.*staleFor/),
    ]);
  });
});

describe('a result that is not wanted', () => {
  const failed = { data: null, error: 'down' };
  const isFailed = (result) => result === failed;
  const retry = (maxAttempts) => new Retry('r', { resultPredicate: isFailed, maxAttempts, waitDuration: 0 }, env);
  const breaker = () => new CircuitBreaker('b', { recordResultPredicate: isFailed }, env);

  it.each([
    ['keepIf', { keepIf: (result) => !isFailed(result) }, (cache) => cache, 1],
    ['a keepIf that throws', { keepIf: (result) => !isFailed(result) || result.data.length }, (cache) => cache, 1],
    ['a retry further in', {}, (cache) => compose(cache, retry(3)), 3],
    ['a retry further out', {}, (cache) => compose(retry(3), cache), 3],
    ['a retry with one attempt', {}, (cache) => compose(retry(1), cache), 1],
    ['a breaker further in', {}, (cache) => compose(cache, breaker()), 1],
    ['a breaker further out', {}, (cache) => compose(breaker(), cache), 1],
  ])('by %s goes to its caller, and the last good value stays', async (_how, options, policyOf, attempts) => {
    const cache = await holdingOld(options);
    let made = 0;
    expect(await policyOf(cache).execute(() => (made++, failed), key)).toBe(failed);
    expect([made, await outcomeOf(cache, outage)]).toEqual([attempts, 'old']);
    await policyOf(cache).execute(() => 'new', key);
    expect(await cache.execute(hang, key)).toBe('new');
  });
});

describe('a refresh that brings no value', () => {
  /** When refreshes begin, under a call every 500 ms. */
  async function refreshesWithin(ms, work, options = {}) {
    const cache = await holdingOld({ staleWhileRevalidate: '1h', ...options });
    const [start, times] = [env.clock.now(), []];
    while (env.clock.now() - start < ms) {
      await cache.execute(() => (times.push((env.clock.now() - start) / 1000), work(times.length)), key);
      await env.clock.advance(500);
    }
    return times;
  }

  it('is followed by a pause that doubles up to 30 s', async () => {
    expect(await refreshesWithin(100_000, throwing(outage))).toEqual([0, 1, 3, 7, 15, 31, 61, 91]);
  });

  it('is followed by the wait that the upstream asks for', async () => {
    expect(await refreshesWithin(100_000, throwing(withStatus(429, { 'retry-after': '45' })))).toEqual([0, 45, 90]);
  });

  it('may also be one whose result was not kept', async () => {
    expect(await refreshesWithin(5000, () => null, { keepIf: (result) => result !== null })).toEqual([0, 1, 3]);
  });

  it('is forgotten after one that succeeds', async () => {
    const times = await refreshesWithin(5000, (n) => (n === 3 ? 'new' : Promise.reject(outage)));
    expect(times).toEqual([0, 1, 3, 3.5, 4.5]);
  });
});

describe('a caller whose time runs out', () => {
  const limiter = (options = {}) => new TimeLimiter('t', { timeoutDuration: 100, ...options }, env);

  function timeoutSignal() {
    const caller = new AbortController();
    env.clock.setTimer(() => caller.abort(new DOMException('Timed out', 'TimeoutError')), 100);
    return caller.signal;
  }

  const composed = (cache, options = key) => compose(limiter(), cache).execute(body, options);
  const ways = [
    ['a time limiter around the cache', composed],
    ['one that cancels nothing', (cache) => compose(limiter({ cancelRunningFuture: false }), cache).execute(body, key)],
    ["an outer call's signal", (cache) => limiter().execute(({ signal }) => cache.execute(body, { ...key, signal }))],
    ['a signal that times out', (cache) => cache.execute(body, { ...key, signal: timeoutSignal() })],
  ];

  it.each(ways)('by %s gets the old value, and the load fills the cache', async (_how, call) => {
    const cache = await holdingOld();
    const late = watch(call(cache));
    await env.clock.advance(89);
    expect(late).toEqual(PENDING);
    await env.clock.advance(11);
    expect([late, runs[0].context.signal.aborted, cache.metrics.rescuedCalls]).toEqual([{ value: 'old' }, false, 1]);
    runs[0].resolve('new');
    await settle();
    expect([await cache.execute(hang, key), env.clock.pendingTimers]).toEqual(['new', 0]);
  });

  it.each(ways)('by %s gets its timeout if there is none, and the next caller gets the load', async (_how, call) => {
    const cache = new Cache('c', { ttl: '1m' }, env);
    const first = watch(call(cache));
    await env.clock.advance(100);
    const second = watch(call(cache));
    await env.clock.advance(50);
    runs[0].resolve('new');
    await settle();
    expect([first.error.name, second, runs.length]).toEqual([expect.stringMatching(/^Time/), { value: 'new' }, 1]);
  });

  it.each(ways)('by %s gets no value that staleFor or staleIfError rules out', async (_how, call) => {
    for (const options of [{ staleFor: [503] }, { staleIfError: 50 }]) {
      const late = watch(call(await holdingOld(options)));
      await env.clock.advance(100);
      expect(late.error.name).toMatch(/^Time/);
    }
  });

  it('gets no value while a retry waits after an error that rules it out', async () => {
    const policy = compose(limiter(), await holdingOld({ staleFor: ['transient'] }), new Retry('r', {}, env));
    const late = watch(policy.execute(throwing(new AccessRevokedError()), key));
    await env.clock.advance(100);
    expect(late.error.code).toBe('TIME_LIMIT_EXCEEDED');
  });

  it('ties a patient caller to a run that hangs only for a moment', async () => {
    const cache = new Cache('c', { ttl: '1m' }, env);
    watch(composed(cache));
    await env.clock.advance(100);
    const patient = watch(cache.execute(() => 'new', key));
    await env.clock.advance(75);
    expect([patient, runs[0].context.signal.aborted]).toEqual([{ value: 'new' }, true]);
  });

  it('frees a key from a run that hangs, though callers overlap', async () => {
    const policy = compose(limiter(), new Cache('c', { ttl: '1m' }, env));
    const calls = [];
    for (let i = 0; i < 20; i++) {
      calls.push(watch(policy.execute(i === 0 ? hang : () => 'new', key)));
      await env.clock.advance(30);
    }
    expect(calls.filter(({ error }) => error).length).toBeLessThanOrEqual(3);
  });

  it('is followed by no further attempt, and a caller who came since gets a run with all its attempts', async () => {
    const policy = compose(new Cache('c', { ttl: '1m' }, env), new Retry('r', { waitDuration: 0 }, env));
    watch(composed(policy));
    await env.clock.advance(100);
    const work = inTurn(outage, outage, 'new');
    const later = watch(policy.execute(work, key));
    runs[0].reject(outage);
    await settle();
    expect([runs.length, later]).toEqual([1, { value: 'new' }]);
  });

  it('gives its slot back once a call is refused for lack of one', async () => {
    const bulkhead = new Bulkhead('b', { maxConcurrentCalls: 1 }, env);
    const policy = compose(new Cache('c', { ttl: '1m' }, env), bulkhead);
    watch(composed(policy));
    await env.clock.advance(100);
    await rejectionOf(policy.execute(hang, { key: 'other' }));
    expect(runs[0].context.signal.aborted).toBe(true);
  });

  it('has its next attempt make a run of its own, and answered by whichever ends first', async () => {
    for (const first of [0, 1]) {
      ({ body, runs } = heldWork());
      const retry = new Retry('r', { waitDuration: 50 }, env);
      const call = watch(compose(retry, limiter(), new Cache('c', { ttl: '1m' }, env)).execute(body, key));
      await env.clock.advance(180);
      runs[first].resolve('new');
      await settle();
      expect([call, runs[1 - first].context.signal.aborted]).toEqual([{ value: 'new' }, true]);
    }
  });

  it('leaves 100 runs going at most, for three times as long as it waited, and one for twenty times', async () => {
    const cache = new Cache('c', { ttl: '1m' }, env);
    const goingAfter = (ms) =>
      env.clock.advance(ms).then(() => runs.filter(({ context }) => !context.signal.aborted).length);
    for (let key = 0; key < 150; key++) watch(composed(cache, { key }));
    expect([await goingAfter(299), await goingAfter(1), await goingAfter(1699), await goingAfter(1)]).toEqual([
      100, 1, 1, 0,
    ]);
    expect(cache.slots.all()).toEqual([]);
  });

  it('still fills the cache with a load that takes ten times as long, under steady calls', async () => {
    const policy = compose(limiter(), new Cache('c', { ttl: '1m' }, env));
    const calls = [];
    for (let i = 0; i < 22; i++) {
      calls.push(watch(policy.execute(() => env.clock.sleep(1000).then(() => 'new'), key)));
      await env.clock.advance(50);
    }
    expect(calls.slice(19)).toEqual(Array(3).fill({ value: 'new' }));
  });

  it.each([
    ['nothing is kept', { ttl: 0 }, () => undefined],
    ['the entry is invalidated', { ttl: '1m' }, (cache) => cache.invalidate('k')],
    ['the application closes', { ttl: '1m' }, () => env.scheduler.stop()],
  ])('leaves no run going if %s', async (_when, options, action) => {
    env = applicationEnvironment();
    const cache = new Cache('c', options, env);
    watch(composed(cache));
    await env.clock.advance(100);
    await action(cache);
    expect([runs[0].context.signal.aborted, env.clock.pendingTimers]).toEqual([true, 0]);
  });
});
