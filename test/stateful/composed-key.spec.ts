import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Bulkhead, CircuitBreaker, compose, RateLimiter, Retry } from 'nestjs-seawall/core';
import { manualEnvironment } from '../support/manual-environment.js';

let env;
beforeEach(() => void (env = manualEnvironment()));
const stateful = () => new Retry('orders', { stateful: true, waitDuration: 0, respectRetryAfter: false }, env);
const handle = (policy, key) => policy.execute(() => 'ran', { key }).catch((error) => error.code);

describe("a message's id in a composition", () => {
  it('gets past an open breaker with one warning, and the fix that it names works', async () => {
    const breaker = new CircuitBreaker('db', {}, env);
    breaker.transitionTo('OPEN');
    for (const id of ['a', 7]) expect(await handle(compose(stateful(), breaker), id)).toBe('ran');
    expect(env.warnings).toEqual([
      expect.stringMatching(/^CircuitBreaker 'db' is composed with the stateful Retry 'orders'.*\{ key: \[id\] \}/),
    ]);
    expect(await handle(compose(stateful(), breaker), ['a'])).toBe('CALL_NOT_PERMITTED');
  });

  it('is warned of for limiters and bulkheads too, in any order and at any depth', async () => {
    await handle(compose(new RateLimiter('l', {}, env), compose(compose(stateful()), new Bulkhead('b', {}, env))), 'a');
    expect(env.warnings.map((warning) => warning.split(' is ')[0])).toEqual(["RateLimiter 'l'", "Bulkhead 'b'"]);
  });

  it('brings no warning as a list, with a breaker for one key, or with an ordinary retry', async () => {
    const breaker = new CircuitBreaker('db', {}, env);
    await handle(compose(stateful(), breaker), ['a']);
    await handle(compose(stateful(), breaker.forKey('tenant')), 'a');
    await handle(compose(new Retry('r', {}, env), breaker), 'tenant');
    expect(env.warnings).toEqual([]);
  });

  it("is checked without another call of the retry's option functions", async () => {
    const maxAttempts = jest.fn(() => 3);
    await handle(compose(new Retry('r', { maxAttempts }, env), new CircuitBreaker('db', {}, env)), 'tenant');
    expect(maxAttempts).toHaveBeenCalledTimes(1);
  });
});
