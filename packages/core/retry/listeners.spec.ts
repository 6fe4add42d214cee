import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { hang, inTurn, PENDING, rejectionOf, settle, throwing, watch } from '../../../test/support/watched-calls.js';
import { compose, Retry, RetryVetoedError } from '../public.js';

const boom = new Error('boom');
const HOOKS = ['open', 'onError', 'onSuccess', 'close'];

let env, log;
beforeEach(() => {
  env = manualEnvironment();
  log = [];
});

const retryWith = (listeners, options = {}, name = 'r') =>
  new Retry(name, { waitDuration: 0, maxAttempts: 2, listeners, ...options }, env);

/** Writes `name.hook(retryCount, value)` to the log. */
function logging(name) {
  const note = (hook) => (context, value) =>
    void log.push(`${name}.${hook}(${context.retryCount}, ${value?.message ?? value})`);
  return Object.fromEntries(HOOKS.map((hook) => [hook, note(hook)]));
}

describe('retry listeners', () => {
  it('open in order, and hear the rest in reverse', async () => {
    await retryWith([logging('A'), logging('B')]).execute(inTurn(boom, 'ok'));
    expect(log).toEqual([
      'A.open(0, undefined)',
      'B.open(0, undefined)',
      'B.onError(1, boom)',
      'A.onError(1, boom)',
      'B.onSuccess(1, ok)',
      'A.onSuccess(1, ok)',
      'B.close(1, undefined)',
      'A.close(1, undefined)',
    ]);
  });

  it.each(HOOKS)('may have %s alone, which is called as a method', async (hook) => {
    const listener = { [hook]: jest.fn() };
    expect(await retryWith([listener]).execute(inTurn(boom, 'ok'))).toBe('ok');
    expect(listener[hook].mock.contexts).toEqual([listener]);
    expect(env.warnings).toEqual([]);
  });

  it('hear nothing of a result that is retried', async () => {
    await retryWith([logging('A')], { resultPredicate: (result) => !result }).execute(inTurn(null, 'ok'));
    expect(log).toEqual(['A.open(0, undefined)', 'A.onSuccess(1, ok)', 'A.close(1, undefined)']);
  });

  it.each([
    ['supplies a result', () => 'recovered'],
    ['throws', throwing(new Error('worse'))],
  ])("close with the last attempt's error after a fallback that %s", async (_what, fallback) => {
    const recover = () => settle().then(() => log.push('fallback') && fallback());
    await Promise.allSettled([retryWith([logging('A')], { wrapOnExhausted: true }).execute(inTurn(boom), { recover })]);
    expect(log.slice(-3)).toEqual(['A.onError(2, boom)', 'fallback', 'A.close(2, boom)']);
  });

  it.each(HOOKS)('hold the call up until an async %s is done', async (hook) => {
    const call = watch(retryWith([{ [hook]: () => env.clock.sleep(50) }]).execute(inTurn(boom, 'ok')));
    await env.clock.advance(49);
    expect(call).toEqual(PENDING);
    await env.clock.advance(1);
    expect(call).toEqual({ value: 'ok' });
  });

  it('can refresh a token for the next attempt', async () => {
    const refresh = { onError: ({ attributes }) => settle().then(() => attributes.set('token', 'fresh')) };
    const body = ({ attributes }) => attributes.get('token') ?? Promise.reject({ status: 401 });
    expect(await retryWith([refresh], { retryFor: [401] }).execute(body)).toBe('fresh');
  });

  it.each([() => false, async () => false])('veto the call from open, past the fallback', async (open) => {
    const body = inTurn('ok');
    const error = await rejectionOf(retryWith([{ open }, logging('B')]).execute(body, { recover: () => 'recovered' }));
    expect(error).toBeInstanceOf(RetryVetoedError);
    expect(body.runs).toBe(0);
    expect(log).toEqual(['B.open(0, undefined)', `B.close(0, ${error.message})`]);
  });

  it('fail an attempt by throwing from onSuccess', async () => {
    const picky = { onSuccess: (_context, result) => (result === 'bad' ? Promise.reject(boom) : undefined) };
    expect(await retryWith([logging('A'), picky]).execute(inTurn('bad', 'good'))).toBe('good');
    expect(log.slice(1, 3)).toEqual(['A.onError(1, boom)', 'A.onSuccess(1, good)']);
    expect(await rejectionOf(retryWith([picky]).execute(inTurn('bad')))).toBe(boom);
  });

  it.each(['open', 'onError', 'close'])('change nothing by throwing from %s', async (hook) => {
    const other = { [hook]: jest.fn() };
    expect(await retryWith([other, { [hook]: throwing('odd') }, other]).execute(inTurn(boom, 'ok'))).toBe('ok');
    expect(other[hook]).toHaveBeenCalledTimes(2);
    expect(env.warnings).toEqual([`Retry 'r': a listener's ${hook} failed with odd`]);
  });

  it.each(['open', 'onError', 'onSuccess'])('do not hold up an abort in %s, and are closed', async (hook) => {
    const caller = new AbortController();
    const retry = retryWith([logging('A'), { [hook]: hang, close: hang }]);
    const heard = jest.fn();
    retry.events.onEvent(heard);
    const call = retry.execute(inTurn(hook === 'onError' ? boom : 'ok'), { signal: caller.signal });
    await settle();
    caller.abort('gone');
    expect(await rejectionOf(call)).toBe('gone');
    expect(log.at(-1)).toMatch(/^A\.close\(\d, gone\)$/);
    expect(log.join()).not.toMatch(/onError\(\d, gone/);
    expect(heard).not.toHaveBeenCalled();
  });

  it('of an inner retry are closed before the outer one tries again', async () => {
    const nested = compose(retryWith([], {}, 'outer'), retryWith([logging('A')], { maxAttempts: 1 }));
    await nested.execute(inTurn(boom, 'ok'), { recover: () => 'recovered' });
    expect(log.map((line) => line.slice(2, line.indexOf('(')))).toEqual([
      ...['open', 'onError', 'close'],
      ...['open', 'onSuccess', 'close'],
    ]);
  });

  it('are closed when an outer policy turns the failure into a result', async () => {
    const lenient = { execute: (fn) => fn().catch(() => 'default') };
    const call = compose(lenient, retryWith([logging('A')])).execute(inTurn(boom), { recover: () => 'recovered' });
    expect(await call).toBe('default');
    expect(log.at(-1)).toBe('A.close(2, boom)');
  });

  it("are closed after an abort, inside a user's policy and with a fallback", async () => {
    const caller = new AbortController();
    const policy = compose({ execute: (fn) => fn() }, retryWith([logging('A')]));
    watch(policy.execute(hang, { signal: caller.signal, recover: () => 'recovered' }));
    await settle();
    caller.abort('gone');
    await settle();
    expect(log).toEqual(['A.open(0, undefined)', 'A.close(0, gone)']);
  });

  it("of an outer retry see their own retry's name", async () => {
    const outer = retryWith([{ onError: (context) => log.push(context.retryName) }], {}, 'outer');
    await rejectionOf(compose(outer, retryWith([], {}, 'inner')).execute(inTurn(boom)));
    expect(log).toEqual(['outer', 'outer']);
  });
});
