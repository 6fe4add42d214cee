import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import {
  eventsOf,
  hang,
  heldWork,
  PENDING,
  rejectionOf,
  settle,
  throwing,
  watch,
} from '../../../test/support/watched-calls.js';
import { CircuitBreaker, compose, Retry, TimeLimiter, TimeLimiterRegistry, TimeLimitExceededError } from '../public.js';

const boom = new Error('boom');
const NO_CALLS = { successfulCalls: 0, failedCalls: 0, timedOutCalls: 0 };

let env, limiter, events, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  limiter = new TimeLimiter('t', { timeoutDuration: 100 }, env);
  events = eventsOf(limiter);
  ({ body, runs } = heldWork());
});

describe('a time limiter', () => {
  it('has the documented defaults', () => {
    expect(new TimeLimiter('t').config).toStrictEqual({
      timeoutDuration: 1000,
      cancelRunningFuture: true,
      eventConsumerBufferSize: 100,
    });
  });

  it('rejects at the limit, and aborts the signal with the same error', async () => {
    const call = watch(limiter.execute(body));
    const { signal } = runs[0].context;
    await env.clock.advance(99);
    expect([call, signal.aborted]).toEqual([PENDING, false]);
    await env.clock.advance(1);
    expect(call.error).toBeInstanceOf(TimeLimitExceededError);
    expect(call.error).toMatchObject({ instanceName: 't', timeoutMs: 100 });
    expect(signal.reason).toBe(call.error);
    expect(events).toEqual([{ type: 'TIMEOUT', name: 't', time: 100, error: call.error }]);
    expect(limiter.metrics).toEqual({ ...NO_CALLS, timedOutCalls: 1 });
  });

  it('gives an aborted signal to work that reads it too late', async () => {
    const call = watch(limiter.execute(body));
    await env.clock.advance(100);
    expect(runs[0].context.signal.reason).toBe(call.error);
  });

  it('never aborts the signal of a call that succeeded, and leaves no timer', async () => {
    const signal = await limiter.execute((context) => context.signal);
    expect(env.clock.pendingTimers).toBe(0);
    await env.clock.advance(1000);
    expect(signal.aborted).toBe(false);
    expect(events).toStrictEqual([{ type: 'SUCCESS', name: 't', time: 0 }]);
    expect(limiter.metrics).toEqual({ ...NO_CALLS, successfulCalls: 1 });
  });

  it("passes on the work's own error, also one from a time limit further in", async () => {
    const inner = new TimeLimitExceededError('inner', 1);
    expect(await rejectionOf(limiter.execute(throwing(inner)))).toBe(inner);
    expect(events).toEqual([{ type: 'ERROR', name: 't', time: 0, error: inner }]);
    expect([limiter.metrics, env.clock.pendingTimers]).toEqual([{ ...NO_CALLS, failedCalls: 1 }, 0]);
    limiter.reset();
    expect(limiter.metrics).toEqual(NO_CALLS);
  });

  it.each([
    ['onSuccess', 'SUCCESS'],
    ['onError', 'ERROR'],
    ['onTimeout', 'TIMEOUT'],
  ])('gives %s only its own events', async (method, type) => {
    const heard = [];
    const quiet = new TimeLimiter('t', {}, env);
    quiet.events[method]((event) => heard.push(event.type));
    for (const fn of [() => 1, throwing(boom), hang]) watch(quiet.execute(fn));
    await env.clock.advance(1000);
    expect(heard).toEqual([type]);
  });

  it('leaves the signal alone without cancelRunningFuture', async () => {
    const call = watch(new TimeLimiter('t', { cancelRunningFuture: false }, env).execute(body));
    const { signal } = runs[0].context;
    await env.clock.advance(1000);
    expect([call.error.code, signal.aborted]).toEqual(['TIME_LIMIT_EXCEEDED', false]);
  });

  it("aborts no other call, and not the caller's signal", async () => {
    const { signal } = new AbortController();
    watch(limiter.execute(body, { signal }));
    await env.clock.advance(50);
    const second = watch(limiter.execute(body, { signal }));
    await env.clock.advance(50);
    expect([...runs.map((run) => run.context.signal.aborted), signal.aborted]).toEqual([true, false, false]);
    expect(second).toEqual(PENDING);
  });

  it('gives each attempt of a retry its own limit and signal', async () => {
    const call = watch(compose(new Retry('r', { waitDuration: 10 }, env), limiter).execute(body));
    await env.clock.advance(209);
    expect(runs.map((run) => run.context.signal.aborted)).toEqual([true, false]);
    runs[1].resolve('ok');
    await settle();
    expect(call).toEqual({ value: 'ok' });
  });

  it('around a retry limits all its attempts and waits together', async () => {
    const attempt = jest.fn(throwing(boom));
    const call = watch(compose(limiter, new Retry('r', { waitDuration: 60 }, env)).execute(attempt));
    await env.clock.advance(100);
    expect([call.error.code, attempt.mock.calls.length, env.clock.pendingTimers]).toEqual([
      'TIME_LIMIT_EXCEEDED',
      2,
      0,
    ]);
  });

  it.each(['resolve', 'reject'])('counts and recovers once when the work goes on to %s', async (end) => {
    const recover = jest.fn((_error, { signal }) => `aborted: ${signal.aborted}`);
    const call = watch(limiter.execute(body, { recover }));
    await env.clock.advance(100);
    runs[0][end](boom);
    await settle();
    expect(call).toEqual({ value: 'aborted: false' });
    expect(recover).toHaveBeenCalledTimes(1);
    expect(limiter.metrics).toEqual({ ...NO_CALLS, timedOutCalls: 1 });
  });

  it("passes a caller's abort on to the work, and counts nothing", async () => {
    const caller = new AbortController();
    const call = limiter.execute(body, { signal: caller.signal });
    caller.abort('gone');
    expect([await rejectionOf(call), runs[0].context.signal.reason]).toEqual(['gone', 'gone']);
    expect([limiter.metrics, events, env.clock.pendingTimers]).toEqual([NO_CALLS, [], 0]);
  });

  it('reads a limit that is a function at each call', async () => {
    const timeoutDuration = jest.fn().mockReturnValueOnce('2s').mockReturnValueOnce(0);
    const varying = new TimeLimiter('t', { timeoutDuration }, env);
    const calls = [1, 2].map(() => watch(varying.execute(hang)));
    await env.clock.advance(2000);
    expect(calls.map((call) => call.error.timeoutMs)).toEqual([2000, 0]);
  });

  it('keeps the limit of a call in flight over a reload', async () => {
    const registry = new TimeLimiterRegistry({}, env);
    const calls = [watch(registry.timeLimiter('t').execute(hang))];
    reload(registry, { configs: { default: { timeoutDuration: 10 } } });
    calls.push(watch(registry.timeLimiter('t').execute(hang)));
    await env.clock.advance(1000);
    expect(calls.map((call) => call.error.timeoutMs)).toEqual([1000, 10]);
  });

  it("stays a timeout when the signal's own listener aborts the caller", async () => {
    const caller = new AbortController();
    const breaker = new CircuitBreaker('b', {}, env);
    const call = watch(compose(limiter, breaker).execute(body, { signal: caller.signal }));
    runs[0].context.signal.addEventListener('abort', () => caller.abort());
    await env.clock.advance(100);
    expect([call.error.code, breaker.metrics.failedCalls]).toEqual(['TIME_LIMIT_EXCEEDED', 1]);
  });
});
