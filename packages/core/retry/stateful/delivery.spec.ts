import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { applicationEnvironment, manualEnvironment, reload } from '../../../../test/support/manual-environment.js';
import {
  eventsOf,
  hang,
  heldWork,
  inTurn,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../../test/support/watched-calls.js';
import {
  BulkheadFullError,
  CallNotPermittedError,
  RequestNotPermittedError,
  Retry,
  RetryExhaustedError,
  RetryRegistry,
  RetryStateFullError,
} from '../../public.js';

const boom = new Error('boom');
const fail = throwing(boom);

let env;
beforeEach(() => void (env = manualEnvironment()));
const statefulWith = (options = {}) => new Retry('r', { stateful: true, waitDuration: 0, ...options }, env);

/** One delivery, with a fallback: `thrown`, `recovered`, or the body's result. */
const deliver = (retry, key, body = fail) =>
  retry.execute(body, { key, recover: () => 'recovered' }).catch(() => 'thrown');

async function deliverAll(retry, keys, body = fail) {
  const outcomes = [];
  for (const key of keys) outcomes.push(await deliver(retry, key, body));
  return outcomes;
}

const countOf = (retry, key) => deliver(retry, key, (context) => context.retryCount);

describe('a stateful retry', () => {
  it('rethrows each failure, then recovers without running the body, then starts afresh', async () => {
    const [retry, body] = [statefulWith({ maxAttempts: 2 }), inTurn(boom)];
    const events = eventsOf(retry);
    expect(await deliverAll(retry, ['m', 'm', 'm'], body)).toEqual(['thrown', 'thrown', 'recovered']);
    expect(body.runs).toBe(2);
    expect(events).toMatchObject([
      { type: 'RETRY', attempt: 1, error: boom },
      { type: 'ERROR', attempt: 2, reason: 'maxAttempts' },
    ]);
    expect(retry.metrics.failedWithRetry).toBe(1);
    expect(await countOf(retry, 'm')).toBe(0);
  });

  it('shows the body and the fallback what earlier deliveries did', async () => {
    const retry = statefulWith({ maxAttempts: 2 });
    const last = new Error('last');
    const seen = [];
    await deliver(retry, 'm');
    await deliver(retry, 'm', (context) => Promise.reject(seen.push(context.retryCount, context.lastError) && last));
    await retry.execute(fail, { key: 'm', recover: (error, context) => seen.push(context.retryCount, error) });
    expect(seen).toEqual([1, boom, 2, last]);
  });

  it('throws RetryExhaustedError when there is no fallback, and forgets the key', async () => {
    const retry = statefulWith({ maxAttempts: 1 });
    expect(await rejectionOf(retry.execute(fail, { key: 'm' }))).toBe(boom);
    const error = await rejectionOf(retry.execute(fail, { key: 'm' }));
    expect(error).toBeInstanceOf(RetryExhaustedError);
    expect([error.attempts, error.cause]).toEqual([1, boom]);
    expect(await countOf(retry, 'm')).toBe(0);
  });

  it('recovers again after a fallback that failed', async () => {
    const retry = statefulWith({ maxAttempts: 1 });
    await deliver(retry, 'm');
    expect(await rejectionOf(retry.execute(fail, { key: 'm', recover: throwing('queue down') }))).toBe('queue down');
    expect(await deliver(retry, 'm', () => 'ran')).toBe('recovered');
  });

  it('counts keys apart, and forgets one that succeeds', async () => {
    const retry = statefulWith();
    await deliverAll(retry, ['a', 'a', 7]);
    expect([await countOf(retry, 'a'), await countOf(retry, '7'), await countOf(retry, 'a')]).toEqual([2, 1, 0]);
    expect(retry.metrics).toMatchObject({ successfulWithRetry: 2, successfulWithoutRetry: 1 });
  });

  it('rethrows an error that is not retried, and recovers at the next delivery', async () => {
    expect(await deliverAll(statefulWith({ noRetryFor: [Error] }), ['m', 'm'])).toEqual(['thrown', 'recovered']);
  });

  it('keeps a notRecoverable error from the fallback', async () => {
    const retry = statefulWith({ maxAttempts: 1, notRecoverable: [(error) => error === boom] });
    expect(await deliverAll(retry, ['m', 'm'])).toEqual(['thrown', 'thrown']);
  });

  it('recovers at once when maxAttempts has been lowered to the count', async () => {
    let maxAttempts = 5;
    const retry = statefulWith({ maxAttempts: () => maxAttempts });
    await deliverAll(retry, ['m', 'm']);
    maxAttempts = 2;
    expect(await countOf(retry, 'm')).toBe('recovered');
  });

  it('backs off before it rethrows, for longer at each delivery', async () => {
    const retry = statefulWith({ waitDuration: 100, backoff: { multiplier: 2 } });
    for (const wait of [100, 200]) {
      const call = watch(deliver(retry, 'm'));
      await env.clock.advance(wait - 1);
      expect(call).toEqual(PENDING);
      await env.clock.advance(1);
      expect(call).toEqual({ value: 'thrown' });
    }
    expect(await deliver(retry, 'm')).toBe('thrown');
  });

  it('grows a decorrelated wait from one delivery to the next', async () => {
    env = { ...applicationEnvironment({ skipsWaits: true }), random: () => 0.5 };
    const retry = statefulWith({ waitDuration: 100, jitter: 'decorrelated' });
    const events = eventsOf(retry);
    await deliverAll(retry, ['m', 'm']);
    expect(events[1].waitMs).toBeGreaterThan(events[0].waitMs);
  });

  it('does not give up on a message over a spent budget or a long Retry-After', async () => {
    env = applicationEnvironment({ skipsWaits: true });
    const retry = statefulWith({ maxAttempts: 3, budget: { ratio: 0, minPerSecond: 0 }, maxRetryAfter: '5s' });
    const events = eventsOf(retry);
    const busy = throwing(Object.assign(new Error('busy'), { headers: { 'retry-after': '3600' } }));
    expect(await deliverAll(retry, ['m', 'm', 'm', 'm'], busy)).toEqual(['thrown', 'thrown', 'thrown', 'recovered']);
    expect(events.map(({ waitMs }) => waitMs)).toEqual([5000, 5000, undefined]);
  });

  it('measures maxDuration from the first failure', async () => {
    const retry = statefulWith({ maxAttempts: 10, maxDuration: 1000 });
    const outcomes = [];
    for (const ms of [5000, 600, 400, 1, 0]) {
      await env.clock.advance(ms);
      outcomes.push(await deliver(retry, 'm'));
    }
    expect(outcomes).toEqual(['thrown', 'thrown', 'thrown', 'thrown', 'recovered']);
  });

  it.each([new CallNotPermittedError('c'), new RequestNotPermittedError('l'), new BulkheadFullError('b')])(
    'does not charge the message for $name, unless a list names it',
    async (refusal) => {
      const outcomes = (options) => deliverAll(statefulWith({ maxAttempts: 1, ...options }), [1, 1], throwing(refusal));
      expect(await outcomes({})).toEqual(['thrown', 'thrown']);
      expect(await outcomes({ retryFor: [refusal.constructor] })).toEqual(['thrown', 'recovered']);
      expect(await outcomes({ retryExceptions: [refusal.code] })).toEqual(['thrown', 'recovered']);
    },
  );

  it("does not charge the message for its caller's abort", async () => {
    const [retry, caller] = [statefulWith(), new AbortController()];
    const call = retry.execute(hang, { key: 'm', signal: caller.signal });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    expect(await countOf(retry, 'm')).toBe(0);
  });

  it('opens and closes its listeners at each delivery', async () => {
    const close = jest.fn();
    await deliverAll(statefulWith({ maxAttempts: 1, listeners: [{ close }] }), ['m', 'm']);
    expect(close.mock.calls.map(([, error]) => error)).toEqual([boom, boom]);
  });

  it('needs a key, and says so past the fallback', async () => {
    await expect(statefulWith().execute(() => 'ran', { recover: () => 'recovered' })).rejects.toThrow(
      "The stateful Retry 'r' needs a string or a number as the key of a call, but got undefined.",
    );
  });

  it('cannot retry on a result', () => {
    expect(() => statefulWith({ resultPredicate: () => true })).toThrow(
      "Retry 'r'.resultPredicate: a stateful retry only sees errors, since only an error brings a redelivery; throw on that result",
    );
  });

  it('forgets every count at reset()', async () => {
    const retry = statefulWith();
    await deliver(retry, 'm');
    retry.reset();
    expect(await countOf(retry, 'm')).toBe(0);
  });
});

describe('a message that goes back uncounted', () => {
  /** Expects `call` to reject after `ms` and no sooner, and gives its error. */
  async function sentBackAfter(ms, call) {
    const watched = watch(call);
    await env.clock.advance(ms - 1);
    expect(watched).toEqual(PENDING);
    await env.clock.advance(1);
    expect(watched).not.toEqual(PENDING);
    return rejectionOf(call);
  }
  const down = new Error('down');
  const broken = (methods) => ({ stateStore: { read: () => [], charge() {}, clear() {}, ...methods } });

  it.each([
    ['a breaker refuses it', {}, throwing(new CallNotPermittedError('c')), 'm'],
    ['a limiter refuses it', {}, throwing(new RequestNotPermittedError('l')), 'm'],
    ['a bulkhead refuses it', {}, throwing(new BulkheadFullError('b')), 'm'],
    ['the store cannot be read', broken({ read: throwing(down) }), fail, 'm'],
    ['the store cannot be charged', broken({ charge: throwing(down) }), fail, 'm'],
    ['the store is full', { stateCapacity: 1 }, fail, ['a', 'b']],
    ['a listener vetoes it', { listeners: [{ open: () => false }] }, fail, 'm'],
    ['it has no key', {}, fail, undefined],
  ])('waits out the backoff when %s', async (_why, options, body, key) => {
    const retry = statefulWith({ waitDuration: 100, ...options });
    await sentBackAfter(100, retry.execute(body, { key, recover: () => 'recovered' }));
  });

  it.each([
    ['throws', {}, throwing(down), 'down'],
    ['is missing', {}, undefined, 'gave up after 1 attempt'],
    ['may not have the error', { notRecoverable: [Error] }, () => 'recovered', 'gave up after 1 attempt'],
  ])('waits out the backoff when the fallback %s', async (_why, options, recover, message) => {
    const retry = statefulWith({ waitDuration: 100, maxAttempts: 1, ...options });
    await deliver(retry, 'm');
    expect((await sentBackAfter(100, retry.execute(fail, { key: 'm', recover }))).message).toContain(message);
  });

  it('does not wait once the fallback has taken it', async () => {
    const retry = statefulWith({ waitDuration: 100, maxAttempts: 1 });
    expect(await deliverAll(retry, ['m', 'm'])).toEqual(['thrown', 'recovered']);
  });

  it.each([
    [{}, 1500],
    [{ waitDuration: 2000 }, 2000],
    [{ maxRetryAfter: 700 }, 700],
    [{ respectRetryAfter: false, intervalBiFunction: () => 30 }, 30],
  ])('with %j waits %i ms for a breaker that is open for 1.5 s', async (options, ms) => {
    const refusal = new CallNotPermittedError('c', 'OPEN', 1500);
    expect(await sentBackAfter(ms, statefulWith(options).execute(throwing(refusal), { key: 'm' }))).toBe(refusal);
  });

  it.each([
    ['a refusal', undefined],
    ['a fallback that threw', throwing(down)],
  ])('stops waiting after %s when its caller aborts, and closes its listeners', async (_why, recover) => {
    const [caller, close] = [new AbortController(), jest.fn()];
    const retry = statefulWith({ waitDuration: 100, maxAttempts: 1, listeners: [{ close }] });
    if (recover) await deliver(retry, 'm');
    close.mockClear();
    const call = retry.execute(throwing(new BulkheadFullError('b')), { key: 'm', recover, signal: caller.signal });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe(recover ? down : 'gone');
    expect([env.clock.pendingTimers, close.mock.calls.length]).toEqual([0, 1]);
  });
});

describe('with several keys', () => {
  it('a failure is charged once to each', async () => {
    const retry = statefulWith();
    await deliver(retry, ['a', 'b', 'a']);
    expect([await countOf(retry, 'a'), await countOf(retry, 'b'), await countOf(retry, 'c')]).toEqual([1, 1, 0]);
  });

  it.each([[['a', 'b', 'c']], [['c', 'b', 'a']]])('the one that failed most speaks for %j', async (keys) => {
    const retry = statefulWith();
    await deliverAll(retry, ['a', 'a', 'b']);
    expect(await countOf(retry, keys)).toBe(2);
    expect([await countOf(retry, 'a'), await countOf(retry, 'b')]).toEqual([0, 0]);
  });

  it('one that is exhausted sends all to one recovery, which clears them all', async () => {
    const retry = statefulWith({ maxAttempts: 2 });
    expect((await deliverAll(retry, ['a', 'a', 'b', ['b', 'a']])).at(-1)).toBe('recovered');
    expect([await countOf(retry, 'a'), await countOf(retry, 'b')]).toEqual([0, 0]);
  });

  it('an empty list is refused, since its failures could never be counted', async () => {
    await expect(statefulWith().execute(fail, { key: [] })).rejects.toThrow(TypeError);
  });

  it('an empty list is refused, and the work is not run', async () => {
    const body = jest.fn();
    expect(await rejectionOf(statefulWith().execute(body, { key: [] }))).toEqual(
      new TypeError("The stateful Retry 'r' needs a key, but got an empty list."),
    );
    expect(body).not.toHaveBeenCalled();
  });
});

describe('counts in memory', () => {
  it.each([
    [999, 2],
    [1000, 0],
  ])('%i ms after the last failure, with a life of 1 s, are %i', async (ms, count) => {
    const retry = statefulWith({ stateTimeToLive: '1s' });
    await deliver(retry, 'm');
    await env.clock.advance(900);
    await deliver(retry, 'm');
    await env.clock.advance(ms);
    expect(await countOf(retry, 'm')).toBe(count);
  });

  it('outlast a wait that is longer than their life', async () => {
    const retry = statefulWith({ stateTimeToLive: 10, waitDuration: 5000 });
    void deliver(retry, 'm');
    await env.clock.advance(5009);
    expect(await countOf(retry, 'm')).toBe(1);
  });

  it('at their cap refuse a new key with a clear error, and lose no count', async () => {
    const retry = statefulWith({ stateCapacity: 2 });
    await deliver(retry, 'a');
    const error = await rejectionOf(retry.execute(fail, { key: ['b', 'c'], recover: () => 'recovered' }));
    expect(error).toBeInstanceOf(RetryStateFullError);
    expect(error.cause).toBe(boom);
    await deliverAll(retry, ['b', 'a']);
    expect([await countOf(retry, 'c'), await countOf(retry, 'a'), await countOf(retry, 'b')]).toEqual([0, 2, 1]);
  });

  it('make room by dropping what has expired', async () => {
    const retry = statefulWith({ stateCapacity: 3, stateTimeToLive: 1000 });
    await deliverAll(retry, ['a', 'b', 'c']);
    await env.clock.advance(500);
    await deliver(retry, 'a');
    await env.clock.advance(500);
    expect(await rejectionOf(retry.execute(fail, { key: ['d', 'e'] }))).toBe(boom);
  });

  it('make room when the expired key is behind one with a longer wait', async () => {
    const intervalBiFunction = jest.fn(() => 0).mockReturnValueOnce(60_000);
    const retry = statefulWith({ stateCapacity: 2, stateTimeToLive: 1000, intervalBiFunction });
    void deliver(retry, 'slow');
    await settle();
    await deliver(retry, 'expired');
    await env.clock.advance(2000);
    expect(await rejectionOf(retry.execute(fail, { key: 'new' }))).toBe(boom);
  });

  it('stay exhausted when a delivery that overlapped fails in a way that could be retried', async () => {
    const retry = statefulWith({ ignoreExceptions: [TypeError] });
    const { body, runs } = heldWork();
    const slow = deliver(retry, 'a', body);
    await deliver(retry, 'a', throwing(new TypeError('poison')));
    runs[0].reject(boom);
    await slow;
    expect(await countOf(retry, 'a')).toBe('recovered');
  });

  it('go on for known keys when the capacity has been lowered below their number', async () => {
    const registry = new RetryRegistry({}, env);
    const retry = registry.retry('r', { stateful: true, waitDuration: 0 });
    await deliverAll(retry, ['a', 'b']);
    reload(registry, { instances: { r: { stateCapacity: 1 } } });
    expect(await rejectionOf(retry.execute(fail, { key: 'a' }))).toBe(boom);
    expect(await countOf(retry, 'a')).toBe(2);
  });
});

describe("a store of the user's", () => {
  const once = { attempts: 1, exhausted: false, error: boom, elapsedMs: 0 };
  const storeWith = (methods) => ({ read: jest.fn(async () => []), charge: jest.fn(), clear: jest.fn(), ...methods });

  it("is read and charged under the retry's name, and not written to for a clean success", async () => {
    const stateStore = storeWith();
    const retry = statefulWith({ stateStore, maxAttempts: 1, stateTimeToLive: '1m' });
    await deliver(retry, ['a', 1]);
    await countOf(retry, 'b');
    expect(stateStore.read).toHaveBeenNthCalledWith(1, 'r', ['a', '1']);
    expect(stateStore.charge.mock.calls).toEqual([
      ['r', ['a', '1'], { error: boom, exhausted: true, timeToLiveMs: 60_000 }],
    ]);
    expect(stateStore.clear).not.toHaveBeenCalled();
  });

  it.each(['read', 'charge'])('sends the message back when %s fails', async (method) => {
    const retry = statefulWith({ stateStore: storeWith({ [method]: () => Promise.reject('store down') }) });
    expect(await rejectionOf(retry.execute(fail, { key: 'm', recover: () => 'recovered' }))).toBe('store down');
  });

  it.each(['read', 'charge'])('does not hold up an abort in %s', async (method) => {
    const caller = new AbortController();
    const retry = statefulWith({ stateStore: storeWith({ [method]: hang }) });
    const call = retry.execute(fail, { key: 'm', signal: caller.signal });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
  });

  it('does not bring a handled message back when clear fails', async () => {
    const retry = statefulWith({ stateStore: storeWith({ read: () => [once], clear: () => Promise.reject('down') }) });
    expect(await countOf(retry, 'm')).toBe(1);
    expect(env.warnings).toEqual(["Retry 'r': the state store's clear failed with down"]);
  });

  it.each(['read', 'charge', 'clear'])('must have %s', (method) => {
    expect(() => statefulWith({ stateStore: storeWith({ [method]: undefined }) })).toThrow(
      'stateStore: expected an object with read, charge and clear, but got an object',
    );
  });
});

describe('a shared retry', () => {
  // Neither mistake gets as far as asking the store.
  const withStore = () => ({ ...env, store: { state: { join: throwing(boom) } } });

  it('warns once that it has nothing to share unless it is stateful', async () => {
    const retry = new Retry('r', { shared: true }, withStore());
    for (let i = 0; i < 2; i++) await retry.execute(() => 'ok');
    expect(env.warnings).toEqual([
      "Retry 'r' is shared, but only a stateful retry has state to share; add stateful: true.",
    ]);
  });

  it("refuses a store of the user's besides", () => {
    const stateStore = { read: () => [], charge() {}, clear() {} };
    expect(() => new Retry('r', { shared: true, stateful: true, stateStore }, withStore())).toThrow(
      "Retry 'r'.stateStore: a shared retry counts in the store; leave one of them out",
    );
  });
});
