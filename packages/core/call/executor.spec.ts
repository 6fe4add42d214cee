import { getEventListeners } from 'node:events';
import { describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { hang, heldWork, rejectionOf, settle, throwing } from '../../../test/support/watched-calls.js';
import { Bulkhead, CircuitBreaker, compose, RateLimiter, Retry, TimeLimiter } from '../public.js';

const boom = new Error('boom');

describe.each([
  ['Retry', () => new Retry('p', { maxAttempts: 1 }, manualEnvironment())],
  ['CircuitBreaker', () => new CircuitBreaker('p', {}, manualEnvironment())],
  ['TimeLimiter', () => new TimeLimiter('p', {}, manualEnvironment())],
  ['Bulkhead', () => new Bulkhead('p', {}, manualEnvironment())],
  ['RateLimiter', () => new RateLimiter('p', {}, manualEnvironment())],
  ['an empty composition', () => compose()],
])('%s', (_name, make) => {
  it('gives a promise for a value, a thenable and a synchronous throw', async () => {
    await expect(make().execute(() => 1)).resolves.toBe(1);
    await expect(make().execute(() => ({ then: (resolve) => resolve(2) }))).resolves.toBe(2);
    await expect(make().execute(throwing(boom))).rejects.toBe(boom);
  });

  it('recovers a failure, and only a failure', async () => {
    const recover = async (error, context) => [error, context.attributes.get('a')];
    const body = ({ attributes }) => attributes.set('a', 1) && Promise.reject(boom);
    expect(await make().execute(body, { recover })).toEqual([boom, 1]);
    expect(await make().execute(() => 'ok', { recover })).toBe('ok');
    expect(await rejectionOf(make().execute(body, { recover: throwing('worse') }))).toBe('worse');
  });

  it('does nothing for a caller that has already aborted', async () => {
    const [policy, body] = [make(), jest.fn()];
    const before = policy.metrics;
    expect(await rejectionOf(policy.execute(body, { signal: AbortSignal.abort('gone'), recover: body }))).toBe('gone');
    expect([body.mock.calls, policy.metrics]).toEqual([[], before]);
  });

  it("rejects with a caller's reason at once, aborts the work's signal, and does not recover", async () => {
    const [caller, { body, runs }] = [new AbortController(), heldWork()];
    const call = make().execute(body, { signal: caller.signal, recover: () => 'recovered' });
    const { signal } = runs[0].context;
    caller.abort(boom);
    expect(signal.reason).toBe(boom);
    expect(await rejectionOf(call)).toBe(boom);
    expect(getEventListeners(caller.signal, 'abort')).toEqual([]);
  });
});

describe('execute', () => {
  const policy = compose();

  it('gives a context also where there is no retry', async () => {
    const context = await policy.execute((each) => each);
    expect([context.retryCount, context.lastError, context.retryName]).toEqual([0, undefined, undefined]);
    expect(context.signal).toBe(context.signal);
  });

  it('puts one listener on a signal that many calls share, for as long as any runs', async () => {
    const [caller, { body, runs }] = [new AbortController(), heldWork()];
    const listeners = () => getEventListeners(caller.signal, 'abort').length;
    await policy.execute(() => 1, { signal: caller.signal });
    expect(listeners()).toBe(0);
    const calls = Array.from({ length: 50 }, () => policy.execute(body, { signal: caller.signal }).catch((e) => e));
    runs[0].resolve('ok');
    await calls[0];
    expect(listeners()).toBe(1);
    caller.abort('gone');
    expect(await Promise.all(calls)).toEqual(['ok', ...Array(49).fill('gone')]);
    expect([listeners(), runs[0].context.signal.aborted]).toEqual([0, false]);
  });

  it('rejects when the work itself aborts its caller', async () => {
    const caller = new AbortController();
    const call = policy.execute(() => (caller.abort('gone'), hang()), { signal: caller.signal });
    expect(await rejectionOf(call)).toBe('gone');
  });

  it('lets an abort interrupt the fallback, whose signal tells it', async () => {
    const [caller, { body, runs }] = [new AbortController(), heldWork()];
    const call = policy.execute(throwing(boom), { signal: caller.signal, recover: (_error, context) => body(context) });
    await settle();
    caller.abort('gone');
    expect([await rejectionOf(call), runs[0].context.signal.reason]).toEqual(['gone', 'gone']);
  });

  it('takes a signal of null as none', async () => {
    expect(await policy.execute(() => 1, { signal: null })).toBe(1);
  });

  it('refuses a promise in place of a function, and a controller in place of its signal', async () => {
    await expect(policy.execute(Promise.resolve())).rejects.toThrow(
      new TypeError('execute() takes a function that starts the work, but got an object.'),
    );
    await expect(policy.execute(() => 1, { signal: new AbortController() })).rejects.toThrow(
      new TypeError('The signal must be an AbortSignal, but got an object.'),
    );
  });

  it('refuses a fallback that is no function before it runs the work', async () => {
    await expect(policy.execute(() => 1, { recover: 'default' })).rejects.toThrow(TypeError);
  });

  it('says that recover must be a function', async () => {
    expect(await rejectionOf(compose().execute(() => 'ok', { recover: 'cached' }))).toEqual(
      new TypeError("recover must be a function, but got 'cached'."),
    );
  });
});

describe('decorate', () => {
  it('keeps this, the arguments, the name and the length, at every attempt', async () => {
    const seen = [];
    function add(a, b) {
      if (seen.push([this, a, b]) < 2) throw boom;
      return a + b;
    }
    const holder = { add: new Retry('r', { waitDuration: 0 }).decorate(add) };
    expect([await holder.add(1, 2), holder.add.name, holder.add.length]).toEqual([3, 'add', 2]);
    expect(seen).toEqual(Array(2).fill([holder, 1, 2]));
  });

  it('rejects when the key function throws', async () => {
    await expect(compose().decorate(() => 1, { key: throwing(boom) })()).rejects.toBe(boom);
  });

  it('refuses what is no function', () => {
    expect(() => compose().decorate()).toThrow('decorate() takes a function that starts the work, but got undefined.');
  });
});
