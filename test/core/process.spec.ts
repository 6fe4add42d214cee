import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';

const cwd = fileURLToPath(new URL('../..', import.meta.url));

const PRELUDE = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import { setImmediate as nextTurn } from 'node:timers/promises';
  import { Bulkhead, CircuitBreaker, compose, RateLimiter, Retry, TimeLimiter } from 'nestjs-seawall/core';
  const hang = () => new Promise(() => {});
  const fail = () => Promise.reject(new Error('boom'));
  const code = (call) => call.catch((error) => error.code);
`;

/** What a script prints, run against the built package. It must end by itself, with nothing on stderr. */
async function outputOf(script) {
  const args = ['--expose-gc', '--input-type=module', '--eval', PRELUDE + script];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd, timeout: 20_000 });
  expect(stderr).toBe('');
  return stdout.trim();
}

describe('a process', () => {
  it('ends though a breaker is open, and though calls have left long limits and waits behind', async () => {
    const output = await outputOf(`
      await new TimeLimiter('t', { timeoutDuration: '1h' }).execute(() => 'ok');
      await new Retry('r', { waitDuration: '1h' }).execute(fail, { signal: AbortSignal.timeout(5) }).catch(() => {});
      const breaker = new CircuitBreaker('b', { slidingWindowSize: 1, automaticTransitionFromOpenToHalfOpenEnabled: true });
      await code(breaker.execute(fail));
      new CircuitBreaker('h', { initialState: 'HALF_OPEN', maxWaitDurationInHalfOpenState: '50s' });
      console.log(breaker.state);
    `);
    expect(output).toBe('OPEN');
  });

  it('stays for a backoff, a time limit, a permit and a place in a queue', async () => {
    const output = await outputOf(`
      new CircuitBreaker('earlier', { initialState: 'HALF_OPEN', maxWaitDurationInHalfOpenState: 10 });
      const retry = new Retry('r', { waitDuration: 30 });
      console.log(await retry.execute(({ retryCount }) => (retryCount < 2 ? fail() : 'retried')));
      console.log(await code(new TimeLimiter('t', { timeoutDuration: 20 }).execute(hang)));
      const limiter = new RateLimiter('l', { limitRefreshPeriod: 50 });
      limiter.drainPermissions();
      console.log(await limiter.execute(() => 'permitted'));
      const bulkhead = new Bulkhead('h', { maxConcurrentCalls: 1, maxWaitDuration: 20 });
      bulkhead.execute(hang);
      console.log(await code(bulkhead.execute(hang)));
    `);
    expect(output.split('\n')).toEqual(['retried', 'TIME_LIMIT_EXCEEDED', 'permitted', 'BULKHEAD_FULL']);
  });

  it('does not end a wait above 2^31 ms early, or warn of it', async () => {
    const output = await outputOf(`
      let attempts = 0;
      const call = new Retry('r', { waitDuration: '30d' }).execute(() => fail(attempts++), { signal: AbortSignal.timeout(50) });
      console.log(await call.catch((error) => error.name), attempts);
    `);
    expect(output).toBe('TimeoutError 1');
  });

  it('serves its timers during endless retries with no wait', async () => {
    const output = await outputOf(`
      const endless = new Retry('r', { maxAttempts: 'unlimited', waitDuration: 0 });
      console.log(await code(compose(new TimeLimiter('t', { timeoutDuration: 20 }), endless).execute(fail)));
    `);
    expect(output).toBe('TIME_LIMIT_EXCEEDED');
  });

  it('survives a rejection after a timeout or an abort, and a listener that rejects', async () => {
    const output = await outputOf(`
      const rejecters = [];
      const late = () => new Promise((_, reject) => rejecters.push(reject));
      const limiter = new TimeLimiter('t', { timeoutDuration: 1 }, { logger: { warn() {} } });
      limiter.events.onEvent(fail);
      const caller = new AbortController();
      const calls = [code(limiter.execute(late)), code(compose().execute(late, { signal: caller.signal }))];
      caller.abort();
      await Promise.all(calls);
      rejecters.forEach((reject) => reject(new Error('late')));
      await nextTurn();
      console.log(rejecters.length);
    `);
    expect(output).toBe('2');
  });

  it('collects the async context of every call that waited, while the policies live on', async () => {
    const output = await outputOf(`
      const storage = new AsyncLocalStorage();
      const policy = compose(
        new Retry('r', { waitDuration: 1 }),
        new CircuitBreaker('b', { failureRateThreshold: 100, minimumNumberOfCalls: 1000, slidingWindowSize: 1000 }),
        new RateLimiter('l', { limitForPeriod: 20, limitRefreshPeriod: 5 }),
        new TimeLimiter('t', { timeoutDuration: '1h' }),
        new Bulkhead('h', { maxConcurrentCalls: 2, maxWaitDuration: '1h' }),
      );
      const stores = [];
      function call(id) {
        const store = { id };
        stores.push(new WeakRef(store));
        const body = ({ retryCount }) => nextTurn().then(() => (retryCount === 0 ? fail() : storage.getStore().id === id));
        return storage.run(store, () => policy.execute(body, { signal: new AbortController().signal, key: 'tenant' }));
      }
      const own = await Promise.all(Array.from({ length: 100 }, (_, id) => call(id)));
      for (let i = 0; i < 3; i++) await nextTurn().then(() => gc());
      console.log(own.filter(Boolean).length, stores.filter((store) => store.deref()).length);
      await policy.execute(() => 'still alive');
    `);
    expect(output).toBe('100 0');
  });

  it('collects every call that was made with a signal that lives on', async () => {
    const output = await outputOf(`
      const { signal } = new AbortController();
      const requests = [];
      function call(request) {
        requests.push(new WeakRef(request));
        return compose().execute(() => request.id, { signal });
      }
      for (const id of [1, 2, 3]) await call({ id });
      await nextTurn().then(() => gc());
      console.log(requests.filter((request) => request.deref()).length, signal.aborted);
    `);
    expect(output).toBe('0 false');
  });
});
