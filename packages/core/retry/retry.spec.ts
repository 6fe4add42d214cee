import { getEventListeners } from 'node:events';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import {
  eventsOf,
  hang,
  inTurn,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../test/support/watched-calls.js';
import { compose, MaxRetriesExceededError, Retry, RetryExhaustedError } from '../public.js';

const boom = new Error('boom');
const NO_CALLS = { successfulWithoutRetry: 0, successfulWithRetry: 0, failedWithoutRetry: 0, failedWithRetry: 0 };
const isEmpty = (result) => result === '';

let env;
beforeEach(() => void (env = manualEnvironment()));
const retryWith = (options = {}, name = 'r') => new Retry(name, { waitDuration: 0, ...options }, env);

describe('a retry', () => {
  it('has the documented defaults', () => {
    expect(new Retry('r').config).toStrictEqual({
      maxAttempts: 3,
      waitDuration: 500,
      enableExponentialBackoff: false,
      exponentialBackoffMultiplier: 1.5,
      enableRandomizedWait: false,
      randomizedWaitFactor: 0.5,
      jitter: 'none',
      retryExceptions: [],
      ignoreExceptions: [],
      retryFor: [],
      noRetryFor: [],
      traverseCauses: true,
      notRecoverable: [],
      failAfterMaxAttempts: false,
      wrapOnExhausted: false,
      respectRetryAfter: true,
      maxRetryAfter: 60_000,
      listeners: [],
      stateful: false,
      stateTimeToLive: 86_400_000,
      stateCapacity: 10_000,
      shared: false,
      whenStoreUnavailable: 'local',
      eventConsumerBufferSize: 100,
    });
  });

  it.each([{}, { resultPredicate: isEmpty }])('counts a first success and emits nothing, with %p', async (options) => {
    const retry = retryWith(options);
    const events = eventsOf(retry);
    expect(await retry.execute(() => 'ok')).toBe('ok');
    expect(retry.metrics).toEqual({ ...NO_CALLS, successfulWithoutRetry: 1 });
    expect(events).toEqual([]);
  });

  it('waits between attempts, and tells of each wait and of the success', async () => {
    const retry = retryWith({ waitDuration: 100 });
    const events = eventsOf(retry);
    const second = new Error('second');
    const call = watch(retry.execute(inTurn(boom, second, 'ok')));
    await env.clock.advance(199);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect(call).toEqual({ value: 'ok' });
    expect(events).toStrictEqual([
      { type: 'RETRY', name: 'r', time: 0, attempt: 1, waitMs: 100, error: boom },
      { type: 'RETRY', name: 'r', time: 100, attempt: 2, waitMs: 100, error: second },
      { type: 'SUCCESS', name: 'r', time: 200, attempt: 3, error: second },
    ]);
    expect(retry.metrics).toEqual({ ...NO_CALLS, successfulWithRetry: 1 });
  });

  it('throws the very last error when the attempts are used up, without a last wait', async () => {
    const retry = retryWith({ maxAttempts: 2, waitDuration: 100 });
    const events = eventsOf(retry);
    const call = watch(retry.execute(inTurn(new Error('first'), boom)));
    await env.clock.advance(100);
    expect(call.error).toBe(boom);
    expect(events[1]).toEqual({ type: 'ERROR', name: 'r', time: 100, attempt: 2, error: boom, reason: 'maxAttempts' });
    expect(retry.metrics).toEqual({ ...NO_CALLS, failedWithRetry: 1 });
  });

  it('passes on an ignored error at once', async () => {
    const retry = retryWith({ ignoreExceptions: [Error] });
    const events = eventsOf(retry);
    expect(await rejectionOf(retry.execute(inTurn(boom, 'ok')))).toBe(boom);
    expect(events).toStrictEqual([{ type: 'IGNORED_ERROR', name: 'r', time: 0, attempt: 1, error: boom }]);
    expect(retry.metrics).toEqual({ ...NO_CALLS, failedWithoutRetry: 1 });
  });

  it.each([
    ['onRetry', 'RETRY', 3],
    ['onSuccess', 'SUCCESS', 1],
    ['onError', 'ERROR', 1],
    ['onIgnoredError', 'IGNORED_ERROR', 1],
  ])('gives %s only its own events', async (method, type, count) => {
    const retry = retryWith({ ignoreExceptions: [TypeError] });
    const heard = [];
    retry.events[method]((event) => heard.push(event.type));
    await Promise.allSettled([inTurn(boom, 1), inTurn(boom), inTurn(new TypeError())].map((fn) => retry.execute(fn)));
    expect(heard).toEqual(Array(count).fill(type));
  });

  it.each(['text', undefined, null, 0, Symbol('odd')])('retries and rethrows a thrown %p', async (thrown) => {
    const body = jest.fn(throwing(thrown));
    expect(await rejectionOf(retryWith().execute(body))).toBe(thrown);
    expect(body).toHaveBeenCalledTimes(3);
  });

  it('hands out snapshots of its metrics, which reset() starts again', async () => {
    const retry = retryWith();
    const before = retry.metrics;
    await retry.execute(() => 1);
    expect(before).toEqual(NO_CALLS);
    retry.reset();
    expect(retry.metrics).toEqual(NO_CALLS);
  });
});

describe('the context', () => {
  it.each([{}, { listeners: [{ open() {} }] }])('follows the attempts, with %p', async (options) => {
    const [seen, signals] = [[], new Set()];
    await rejectionOf(
      retryWith(options).execute(({ retryCount, lastError, retryName, attributes, signal }) => {
        seen.push([retryCount, lastError, retryName, attributes.get('note')]);
        attributes.set('note', `from ${retryCount}`);
        signals.add(signal);
        throw `error ${retryCount}`;
      }),
    );
    expect(seen).toEqual([
      [0, undefined, 'r', undefined],
      [1, 'error 0', 'r', 'from 0'],
      [2, 'error 1', 'r', 'from 1'],
    ]);
    expect(signals.size).toBe(3);
  });

  it('has attributes of its own for each call', async () => {
    const retry = retryWith();
    await retry.execute(({ attributes }) => attributes.set('a', 1));
    expect(await retry.execute(({ attributes }) => attributes.size)).toBe(0);
  });

  it('lets the body make an attempt the last one', async () => {
    const retry = retryWith();
    const events = eventsOf(retry);
    const call = retry.execute(({ setExhaustedOnly }) => {
      setExhaustedOnly();
      throw boom;
    });
    expect(await rejectionOf(call)).toBe(boom);
    expect(events).toMatchObject([{ type: 'ERROR', attempt: 1, reason: 'exhaustedOnly' }]);
  });

  it("shows the body the innermost retry's name and count", async () => {
    const seen = [];
    const nested = compose(retryWith({ maxAttempts: 2 }, 'outer'), retryWith({ maxAttempts: 2 }, 'inner'));
    await rejectionOf(nested.execute((c) => Promise.reject(seen.push(`${c.retryName} ${c.retryCount}`))));
    expect(seen).toEqual(['inner 0', 'inner 1', 'inner 0', 'inner 1']);
  });
});

describe('retrying on a result', () => {
  it('retries until the result is good', async () => {
    const retry = retryWith({ resultPredicate: isEmpty });
    const events = eventsOf(retry);
    expect(await retry.execute(inTurn('', 'ok'))).toBe('ok');
    expect(events).toStrictEqual([
      { type: 'RETRY', name: 'r', time: 0, attempt: 1, waitMs: 0, error: undefined },
      { type: 'SUCCESS', name: 'r', time: 0, attempt: 2, error: undefined },
    ]);
  });

  it('returns the last bad result, and counts the call as failed', async () => {
    const retry = retryWith({ resultPredicate: isEmpty, wrapOnExhausted: true });
    expect(await retry.execute(inTurn(''))).toBe('');
    expect(retry.metrics).toEqual({ ...NO_CALLS, failedWithRetry: 1 });
  });

  it('throws with failAfterMaxAttempts, and offers that error to the fallback', async () => {
    const retry = retryWith({ resultPredicate: isEmpty, failAfterMaxAttempts: true });
    const error = await retry.execute(inTurn(''), { recover: (thrown) => thrown });
    expect(error).toBeInstanceOf(MaxRetriesExceededError);
    expect([error.instanceName, error.attempts, error.result]).toEqual(['r', 3, '']);
  });

  it('leaves errors alone with failAfterMaxAttempts', async () => {
    expect(await rejectionOf(retryWith({ failAfterMaxAttempts: true }).execute(inTurn(boom)))).toBe(boom);
  });

  it('awaits the consumer of each retried result, but not of errors or of the last result', async () => {
    const consume = jest.fn(() => env.clock.sleep(10));
    const retry = retryWith({ maxAttempts: 4, resultPredicate: isEmpty, consumeResultBeforeRetryAttempt: consume });
    const call = watch(retry.execute(inTurn('', boom, '', '')));
    await env.clock.advance(19);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect(call).toEqual({ value: '' });
    expect(consume.mock.calls).toEqual([
      [1, ''],
      [3, ''],
    ]);
  });

  it('reports a consumer that throws, and goes on', async () => {
    const retry = retryWith({ resultPredicate: isEmpty, consumeResultBeforeRetryAttempt: throwing(boom) });
    expect(await retry.execute(inTurn('', 'ok'))).toBe('ok');
    expect(env.warnings).toEqual(["Retry 'r': consumeResultBeforeRetryAttempt failed with Error: boom"]);
  });

  it('stops waiting for the consumer when the caller aborts', async () => {
    const caller = new AbortController();
    const retry = retryWith({ resultPredicate: isEmpty, consumeResultBeforeRetryAttempt: hang });
    const call = retry.execute(inTurn(''), { signal: caller.signal });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    expect(env.warnings).toEqual([]);
  });

  it('keeps the result when the predicate throws', async () => {
    expect(await retryWith({ resultPredicate: throwing(boom) }).execute(inTurn('first', 'second'))).toBe('first');
    expect(env.warnings).toEqual(["Retry 'r': resultPredicate failed with Error: boom"]);
  });

  it('warns of nothing when no consumer is given', async () => {
    expect(await retryWith({ resultPredicate: isEmpty }).execute(inTurn('', 'full'))).toBe('full');
    expect(env.warnings).toEqual([]);
  });
});

describe('wrapOnExhausted', () => {
  it('throws RetryExhaustedError with the cause and the count', async () => {
    const error = await rejectionOf(retryWith({ wrapOnExhausted: true }).execute(inTurn(boom)));
    expect(error).toBeInstanceOf(RetryExhaustedError);
    expect([error.instanceName, error.attempts]).toEqual(['r', 3]);
    expect(error.cause).toBe(boom);
  });

  it('does not wrap an error that was never retryable', async () => {
    const retry = retryWith({ wrapOnExhausted: true, noRetryFor: [Error] });
    expect(await rejectionOf(retry.execute(inTurn(boom)))).toBe(boom);
  });

  it('keeps an outer retry from multiplying the attempts', async () => {
    const body = inTurn(boom);
    await rejectionOf(retryWith().execute(() => retryWith({ wrapOnExhausted: true }).execute(body)));
    expect(body.runs).toBe(3);
  });

  it('gives the fallback the wrapper', async () => {
    const error = await retryWith({ wrapOnExhausted: true }).execute(inTurn(boom), { recover: (thrown) => thrown });
    expect(error).toBeInstanceOf(RetryExhaustedError);
  });
});

describe('notRecoverable', () => {
  const recover = () => 'recovered';

  it.each([new TypeError('itself'), new Error('outer', { cause: new TypeError('cause') })])(
    'retries %p but keeps it from the fallback',
    async (error) => {
      const body = inTurn(error);
      expect(await rejectionOf(retryWith({ notRecoverable: [TypeError] }).execute(body, { recover }))).toBe(error);
      expect(body.runs).toBe(3);
    },
  );

  it('lets other errors be recovered, retried or not', async () => {
    expect(await retryWith({ notRecoverable: [TypeError] }).execute(inTurn(boom), { recover })).toBe('recovered');
    expect(await retryWith({ noRetryFor: [Error] }).execute(inTurn(boom), { recover })).toBe('recovered');
  });

  it('keeps the error when its predicate throws', async () => {
    const retry = retryWith({ notRecoverable: [throwing('odd')] });
    expect(await rejectionOf(retry.execute(inTurn(boom), { recover }))).toBe(boom);
    expect(env.warnings).toEqual(["Retry 'r': a notRecoverable predicate failed with odd"]);
  });

  it('holds when it is set on the inner of two retries', async () => {
    const nested = compose(retryWith(), retryWith({ notRecoverable: [Error] }));
    expect(await rejectionOf(nested.execute(inTurn(boom), { recover }))).toBe(boom);
  });

  it('holds when it is set on the outer of two retries', async () => {
    const nested = compose(retryWith({ notRecoverable: [Error] }), retryWith());
    expect(await rejectionOf(nested.execute(inTurn(boom), { recover }))).toBe(boom);
  });

  it('has no say on another error that a policy further out throws in its place', async () => {
    const other = new Error('other');
    const translating = { execute: (run) => run().catch(throwing(other)) };
    const inner = retryWith({ notRecoverable: [(error) => error === boom] }, 'inner');
    for (const policy of [compose(translating, inner), compose(retryWith(), translating, inner)]) {
      expect(await policy.execute(throwing(boom), { recover: (error) => error })).toBe(other);
    }
  });
});

describe('maxDuration', () => {
  it.each([
    [300, 4],
    [299, 3],
    [0, 1],
  ])('of %i ms allows %i attempts 100 ms apart, and gives up without waiting', async (maxDuration, attempt) => {
    await env.clock.advance(5000);
    const retry = retryWith({ maxAttempts: 'unlimited', waitDuration: 100, maxDuration });
    const events = eventsOf(retry);
    watch(retry.execute(inTurn(boom)));
    await env.clock.advance(1000);
    expect(events.at(-1)).toMatchObject({ reason: 'maxDuration', attempt, time: 5000 + (attempt - 1) * 100 });
  });

  it('counts the time that attempts take, and interrupts none', async () => {
    const body = jest.fn(() => env.clock.sleep(400).then(throwing(boom)));
    const call = watch(retryWith({ maxAttempts: Infinity, maxDuration: 500 }).execute(body));
    await env.clock.advance(799);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect(call.error).toBe(boom);
    expect(body).toHaveBeenCalledTimes(2);
  });
});

describe("a caller's abort", () => {
  it.each([
    ['during an attempt', hang, []],
    ['during the wait', throwing(boom), ['RETRY']],
  ])('%s rejects at once, and is not retried, counted or recovered', async (_when, work, types) => {
    const [retry, caller, body] = [retryWith({ waitDuration: 100 }), new AbortController(), jest.fn(work)];
    const events = eventsOf(retry);
    const call = retry.execute(body, { signal: caller.signal, recover: () => 'recovered' });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    expect(env.clock.pendingTimers).toBe(0);
    expect(body).toHaveBeenCalledTimes(1);
    expect(events.map((event) => event.type)).toEqual(types);
    expect(retry.metrics).toEqual(NO_CALLS);
  });

  it.each([0, 100])('from a RETRY listener ends the call, with a wait of %i', async (waitDuration) => {
    const [retry, caller, body] = [retryWith({ waitDuration }), new AbortController(), inTurn(boom)];
    retry.events.onRetry(() => caller.abort('enough'));
    expect(await rejectionOf(retry.execute(body, { signal: caller.signal }))).toBe('enough');
    expect([body.runs, env.clock.pendingTimers]).toEqual([1, 0]);
  });

  it('costs one listener for 1,000 attempts, and none afterwards', async () => {
    const { signal } = new AbortController();
    const counts = new Set();
    const body = (context) => {
      counts.add(getEventListeners(signal, 'abort').length);
      throw context.signal;
    };
    await rejectionOf(retryWith({ maxAttempts: 1000 }).execute(body, { signal }));
    expect([...counts]).toEqual([1]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe('retries with no wait', () => {
  it('let the event loop turn', async () => {
    let turned = false;
    setImmediate(() => (turned = true));
    const retry = retryWith({ maxAttempts: 100 });
    expect(await retry.execute(({ retryCount }) => (turned ? retryCount : Promise.reject(boom)))).toBe(16);
  });
});

describe('options given as functions', () => {
  it('are not read before the first call, and then once for each call', async () => {
    const maxAttempts = jest.fn().mockReturnValueOnce(2).mockReturnValueOnce('4');
    const retry = retryWith({ maxAttempts });
    expect(maxAttempts).not.toHaveBeenCalled();
    const bodies = [inTurn(boom), inTurn(boom)];
    for (const body of bodies) await rejectionOf(retry.execute(body));
    expect(bodies.map((body) => body.runs)).toEqual([2, 4]);
    expect(maxAttempts).toHaveBeenCalledTimes(2);
  });

  it('are read once where one function stands for two options', () => {
    const delay = jest.fn(() => '2s');
    const retry = new Retry('r', { backoff: { delay, multiplier: () => 3, maxDelay: () => '1m', random: () => true } });
    expect(retry.config).toMatchObject({
      waitDuration: 2000,
      exponentialBackoffMultiplier: 3,
      backoff: { delay: 2000, multiplier: 3, maxDelay: 60_000, random: true },
    });
    expect(delay).toHaveBeenCalledTimes(1);
  });

  it.each([
    ['maxDuration', '1s', 1000],
    ['waitDuration', '1s', 1000],
    ['exponentialMaxWaitDuration', '1s', 1000],
    ['maxAttempts', undefined, 3],
  ])('resolve %s from an answer of %p', (key, answer, value) => {
    expect(retryWith({ [key]: () => answer }).config[key]).toBe(value);
    expect(env.warnings).toEqual([]);
  });

  it.each([
    [throwing(boom), 'Error: boom'],
    [() => 0, "TypeError: maxAttempts: expected a whole number (at least 1) or 'unlimited', but got 0"],
  ])('keep the last good value when they fail', (broken, reason) => {
    const retry = retryWith({ maxAttempts: jest.fn(broken).mockReturnValueOnce(7) });
    expect([retry.config.maxAttempts, retry.config.maxAttempts]).toEqual([7, 7]);
    expect(env.warnings).toEqual([`Retry 'r' keeps its last values, because an option function failed with ${reason}`]);
  });

  it('are each still read when another one fails', () => {
    expect(retryWith({ maxAttempts: () => 1, waitDuration: throwing(boom) }).config.maxAttempts).toBe(1);
  });

  it('take a multiplier of 0 to mean a fixed wait, as the plain value does', () => {
    const retry = new Retry('r', { backoff: { delay: 100, multiplier: () => 0 } }, env);
    expect(retry.config.enableExponentialBackoff).toBe(false);
    expect(env.warnings).toEqual([]);
  });
});
