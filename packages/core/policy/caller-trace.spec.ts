import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { hang, watch } from '../../../test/support/watched-calls.js';
import { Bulkhead, CircuitBreaker, compose, RateLimiter, Retry, TimeLimiter } from '../public.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

function occupied(policy) {
  watch(policy.execute(hang));
  return policy;
}

const REFUSING = {
  'an open breaker': (options) => new CircuitBreaker('p', { initialState: 'OPEN', ...options }, env),
  'a rate limiter': (options) => new RateLimiter('p', { permits: 51, timeoutDuration: 0, ...options }, env),
  'a full bulkhead': (options) => new Bulkhead('p', { maxConcurrentCalls: 0, ...options }, env),
  "a bulkhead's queue": (options) =>
    occupied(new Bulkhead('p', { maxConcurrentCalls: 1, maxWaitDuration: 10, ...options }, env)),
  'a time limiter': (options) => new TimeLimiter('p', options, env),
  "a retry's last attempt, deep in a composition": (options) =>
    compose(
      new Retry('p', {}, env),
      new CircuitBreaker('p', {}, env),
      new RateLimiter('p', {}, env),
      new Bulkhead('p', {}, env),
      new TimeLimiter('p', options, env),
    ),
  "a time limiter behind a rate limiter's queue": (options) =>
    compose(occupied(new RateLimiter('p', { limitForPeriod: 1 }, env)), new TimeLimiter('p', options, env)),
};

async function errorFrom(policy) {
  async function placeOrder() {
    await policy.execute(hang);
  }
  const call = watch(placeOrder());
  await env.clock.advance(10_000);
  return call.error;
}

describe.each(Object.entries(REFUSING))('the error from %s', (_which, policyWith) => {
  it("has the caller's frames with writableStackTraceEnabled", async () => {
    const limit = Error.stackTraceLimit;
    const { name, message, stack } = await errorFrom(policyWith({ writableStackTraceEnabled: true }));
    expect(stack.split('\n')[0]).toBe(`${name}: ${message}`);
    expect(stack).toMatch(/\n\s+at (async )?placeOrder /);
    expect([Error.stackTraceLimit, env.warnings]).toEqual([limit, []]);
  });

  it('has no frames by default', async () => {
    expect((await errorFrom(policyWith({}))).stack).not.toMatch(/\n\s+at /);
  });
});
