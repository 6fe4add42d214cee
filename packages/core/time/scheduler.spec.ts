import { beforeEach, describe, expect, it } from '@jest/globals';
import { applicationEnvironment } from '../../../test/support/manual-environment.js';
import { hang, heldWork, inTurn, PENDING, rejectionOf, settle, watch } from '../../../test/support/watched-calls.js';
import {
  Bulkhead,
  CircuitBreaker,
  compose,
  RateLimiter,
  ResilienceShutdownError,
  Retry,
  RetryRegistry,
  TimeLimiter,
  TimeLimiterRegistry,
} from '../public.js';

const boom = new Error('boom');
const recover = () => 'recovered';
const TIMED = { automaticTransitionFromOpenToHalfOpenEnabled: true, initialState: 'OPEN' };

let env;
beforeEach(() => void (env = applicationEnvironment()));

function fullBulkhead() {
  const bulkhead = new Bulkhead('waiting', { maxConcurrentCalls: 1, maxWaitDuration: 1000 }, env);
  watch(bulkhead.execute(hang));
  return bulkhead;
}

function drainedLimiter() {
  const limiter = new RateLimiter('waiting', {}, env);
  limiter.drainPermissions();
  return limiter;
}

describe.each([
  ['a backoff', () => new Retry('waiting', {}, env), boom],
  ["a bulkhead's queue", fullBulkhead, undefined],
  ["a limiter's queue", drainedLimiter, undefined],
])('a call in %s', (_where, make, cause) => {
  it('ends with a clear error when the application closes, past the fallback and leaving no timer', async () => {
    const policy = make();
    const calls = [1, 2].map(() => rejectionOf(policy.execute(inTurn(boom), { recover })));
    await settle();
    env.scheduler.endWaits();
    for (const error of await Promise.all(calls)) {
      expect(error).toBeInstanceOf(ResilienceShutdownError);
      expect([error.instanceName, error.cause]).toEqual(['waiting', cause]);
    }
    expect(env.clock.pendingTimers).toBe(0);
  });

  it('does not begin to wait once it is closing, and outer policies neither retry nor record that', async () => {
    const [policy, breaker] = [make(), new CircuitBreaker('b', {}, env)];
    const retry = new Retry('outer', { retryFor: [ResilienceShutdownError] }, env);
    env.scheduler.endWaits();
    const error = await rejectionOf(compose(retry, breaker, policy).execute(inTurn(boom)));
    expect([error.code, error.instanceName, breaker.metrics.bufferedCalls]).toEqual(['SHUTTING_DOWN', 'waiting', 0]);
    expect(policy.metrics.availablePermissions ?? 0).toBe(0);
  });
});

describe('closing', () => {
  it('ends retries that have no wait', async () => {
    const call = new Retry('r', { maxAttempts: 'unlimited', waitDuration: 0 }, env).execute(inTurn(boom));
    await settle();
    env.scheduler.endWaits();
    expect((await rejectionOf(call)).code).toBe('SHUTTING_DOWN');
  });

  it('lets a running call finish at first, also one that had been waiting', async () => {
    const { body, runs } = heldWork();
    const call = watch(compose(drainedLimiter(), new TimeLimiter('t', {}, env)).execute(body));
    await env.clock.advance(1000);
    env.scheduler.endWaits();
    await settle();
    expect(call).toEqual(PENDING);
    runs[0].resolve('ok');
    await settle();
    expect(call).toEqual({ value: 'ok' });
  });

  it('at last aborts calls under a time limit, and leaves no timer', async () => {
    const [{ body, runs }, limiter] = [heldWork(), new TimeLimiter('t', { cancelRunningFuture: false }, env)];
    const breaker = new CircuitBreaker('b', TIMED, env);
    const waiting = watch(drainedLimiter().execute(hang));
    const call = limiter.execute(body, { recover });
    env.scheduler.stop();
    const error = await rejectionOf(call);
    await settle();
    expect([error.code, error.instanceName, waiting.error.code]).toEqual(['SHUTTING_DOWN', 't', 'SHUTTING_DOWN']);
    expect([runs[0].context.signal.reason, limiter.metrics.timedOutCalls]).toEqual([error, 0]);
    expect([breaker.state, env.clock.pendingTimers]).toEqual(['OPEN', 0]);
  });

  it('leaves calls that have ended alone', async () => {
    const limiter = new TimeLimiter('t', { cancelRunningFuture: false }, env);
    const { body, runs } = heldWork();
    const calls = [1, 2].map(() => watch(limiter.execute(body, { recover: (_error, context) => body(context) })));
    runs[0].resolve('ok');
    await env.clock.advance(1000);
    env.scheduler.stop();
    await settle();
    expect(calls).toEqual([{ value: 'ok' }, PENDING]);
    expect(runs.map((run) => run.context.signal.aborted)).toEqual([false, false, false]);
  });

  it('keeps a breaker from setting new timers', () => {
    env.scheduler.endWaits();
    new CircuitBreaker('b', TIMED, env).transitionTo('OPEN');
    expect(env.clock.pendingTimers).toBe(0);
  });

  it('reaches a policy that was put in a registry by hand, until it is removed', async () => {
    const registry = new TimeLimiterRegistry({}, env);
    const calls = ['kept', 'removed'].map((name) => {
      registry.timeLimiter(name);
      registry.replace(name, new TimeLimiter(name, {}, { clock: env.clock }));
      return watch(registry.timeLimiter(name).execute(hang));
    });
    registry.remove('removed');
    env.scheduler.stop();
    await settle();
    expect(calls).toEqual([{ error: expect.any(ResilienceShutdownError) }, PENDING]);
  });

  it('ends the waits of such a policy in its first step', async () => {
    const registry = new RetryRegistry({ instances: { r: {} } }, env);
    registry.replace('r', new Retry('r', {}, { clock: env.clock }));
    const call = watch(registry.retry('r').execute(inTurn(boom)));
    await settle();
    env.scheduler.endWaits();
    await settle();
    expect(call.error).toBeInstanceOf(ResilienceShutdownError);
  });
});

describe('with waits switched off', () => {
  it('retries and limiters go on at once, and a limiter still refuses', async () => {
    env = applicationEnvironment({ skipsWaits: true });
    const limiter = new RateLimiter('l', { limitForPeriod: 1, timeoutDuration: 2000 }, env);
    expect(await compose(new Retry('r', {}, env), limiter).execute(inTurn(boom, boom, 'ok'))).toBe('ok');
    expect((await rejectionOf(limiter.execute(() => 1))).code).toBe('REQUEST_NOT_PERMITTED');
  });
});
