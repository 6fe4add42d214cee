import { getEventListeners } from 'node:events';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { hang, heldWork, inTurn, rejectionOf, settle, throwing, watch } from '../../../test/support/watched-calls.js';
import { Bulkhead, CircuitBreaker, compose, Retry, TimeLimiter } from '../public.js';

const boom = new Error('boom');

let env, body, runs;
beforeEach(() => {
  env = manualEnvironment();
  ({ body, runs } = heldWork());
});

const retry = (options = {}) => new Retry('r', { waitDuration: 0, ...options }, env);

describe('compose', () => {
  it('nests outermost first, and a composition may be part of several others', async () => {
    const log = [];
    const layer = (name) => ({ execute: (fn) => (log.push(name), fn()) });
    const shared = compose(layer('b'), layer('c'));
    for (const policy of [compose(layer('a'), shared, layer('d')), compose(shared, layer('e')), shared, shared]) {
      await policy.execute(() => log.push(' '));
    }
    expect(log.join('')).toBe('abcd bce bc bc ');
  });

  it('lets a retry see every failure through a breaker, and then recovers once', async () => {
    const [breaker, attempt, recover] = [new CircuitBreaker('b', {}, env), inTurn(boom), jest.fn(() => 'recovered')];
    expect(await compose(retry(), breaker).execute(attempt, { recover })).toBe('recovered');
    expect([attempt.runs, breaker.metrics.failedCalls, recover.mock.calls.length]).toEqual([3, 3, 1]);
  });

  it('stops retrying when the breaker opens', async () => {
    const [breaker, attempt] = [new CircuitBreaker('b', { slidingWindowSize: 2 }, env), inTurn(boom)];
    const error = await rejectionOf(compose(retry({ maxAttempts: 9 }), breaker).execute(attempt));
    expect([error.code, attempt.runs, breaker.metrics.notPermittedCalls]).toEqual(['CALL_NOT_PERMITTED', 2, 1]);
  });

  it('makes a timeout a failure for a breaker on either side of the limit', async () => {
    const [outer, inner] = ['outer', 'inner'].map((name) => new CircuitBreaker(name, {}, env));
    watch(compose(outer, new TimeLimiter('t', {}, env), inner).execute(hang));
    await env.clock.advance(1000);
    expect([outer.metrics.failedCalls, inner.metrics.failedCalls]).toEqual([1, 1]);
  });

  it.each([
    [undefined, 'undefined'],
    [{ execute: true }, 'an object'],
    [Retry, 'a function'],
  ])('refuses %p', (value, text) => {
    expect(() => compose(retry(), value)).toThrow(`compose() takes objects with execute(), but argument 2 is ${text}.`);
  });
});

describe("a policy of the user's", () => {
  it('may answer without running the work', async () => {
    expect(await compose({ execute: async () => 'cached' }).execute(throwing(boom))).toBe('cached');
  });

  it('may throw, which an outer retry takes as a failed attempt', async () => {
    const execute = jest.fn((fn) => fn()).mockImplementationOnce(throwing(boom));
    expect(await compose(retry(), { execute }).execute(({ retryCount }) => retryCount)).toBe(1);
  });

  it('may run the work twice side by side and cancel the loser, which a breaker does not count', async () => {
    const [breaker, loser] = [new CircuitBreaker('b', {}, env), new AbortController()];
    const hedge = { execute: (fn) => Promise.any([fn(loser), fn()]).finally(() => loser.abort('lost')) };
    const call = compose(hedge, breaker).execute(body);
    runs[1].resolve('second');
    expect(await call).toBe('second');
    await settle();
    expect(runs.map((run) => run.context.signal.reason)).toEqual(['lost', undefined]);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
    expect(getEventListeners(loser.signal, 'abort')).toEqual([]);
  });

  it('starts no work with a signal that is already aborted', async () => {
    const call = compose({ execute: (fn) => fn({ signal: AbortSignal.abort('never') }) }).execute(body);
    expect([await rejectionOf(call), runs]).toEqual(['never', []]);
  });

  it("hears a caller's abort, which ends its open runs and forbids new ones", async () => {
    const caller = new AbortController();
    const execute = jest.fn(hang);
    const call = compose({ execute }).execute(body, { signal: caller.signal });
    const [fn, { signal }] = execute.mock.calls[0];
    const started = [fn(), fn(), fn()].map(watch);
    runs[0].resolve('done');
    await settle();
    caller.abort('gone');
    expect([await rejectionOf(call), signal.reason, await rejectionOf(fn())]).toEqual(['gone', 'gone', 'gone']);
    await settle();
    expect(started).toEqual([{ value: 'done' }, { error: 'gone' }, { error: 'gone' }]);
    expect(runs.map((run) => run.context.signal.aborted)).toEqual([false, true, true]);
  });

  it('passes a timeout inwards as a timeout, and running work outwards', async () => {
    const [breaker, bulkhead] = [new CircuitBreaker('b', {}, env), new Bulkhead('h', {}, env)];
    watch(compose(bulkhead, new TimeLimiter('t', {}, env), { execute: (fn) => fn() }, breaker).execute(body));
    await env.clock.advance(1000);
    expect([breaker.metrics.failedCalls, bulkhead.metrics.availableConcurrentCalls]).toEqual([1, 24]);
    runs[0].resolve();
    await settle();
    expect(bulkhead.metrics.availableConcurrentCalls).toBe(25);
  });
});
