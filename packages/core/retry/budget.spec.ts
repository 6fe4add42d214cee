import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf } from '../../../test/support/watched-calls.js';
import { Retry, RetryBudget, RetryRegistry } from '../public.js';

let env;
beforeEach(async () => {
  env = manualEnvironment();
  await env.clock.advance(60_000);
});

const EAGER = { waitDuration: 0, maxAttempts: 1000 };
const retryWith = (budget) => new Retry('r', { ...EAGER, budget }, env);

/** How many retries `calls` failing calls make between them. */
async function retriesOf(retry, calls = 1) {
  let attempts = 0;
  for (let i = 0; i < calls; i++) await retry.execute(() => Promise.reject(attempts++)).catch(() => undefined);
  return attempts - calls;
}

async function succeed(retry, calls) {
  for (let i = 0; i < calls; i++) await retry.execute(() => 'ok');
}

describe('a retry budget', () => {
  it('holds 10,000 calls in a total outage to 1,000 retries plus the floor', async () => {
    expect(await retriesOf(retryWith({ ratio: 0.1, minPerSecond: 10 }), 10_000)).toBe(1010);
  });

  it('holds the same when the calls overlap, over 100 seconds', async () => {
    const retry = new Retry('r', { waitDuration: 1000, budget: { ratio: 0.1, minPerSecond: 0 } }, env);
    const calls = [];
    for (let second = 0; second < 100; second++) {
      calls.push(...Array.from({ length: 100 }, () => retriesOf(retry)));
      await env.clock.advance(1000);
    }
    await env.clock.advance(5000);
    expect((await Promise.all(calls)).reduce((a, b) => a + b)).toBe(1000);
  });

  it.each([{}, new RetryBudget()])('allows 20% and 10 a second by default', async (budget) => {
    const retry = retryWith(budget);
    await succeed(retry, 99);
    expect(await retriesOf(retry)).toBe(30);
  });

  it('is named as the reason for giving up', async () => {
    const retry = retryWith({ ratio: 0, minPerSecond: 0 });
    const events = eventsOf(retry);
    await retriesOf(retry);
    expect(events).toMatchObject([{ type: 'ERROR', attempt: 1, reason: 'budget' }]);
  });

  it('is not cheated of a retry by rounding', async () => {
    const retry = retryWith({ ratio: 0.29, minPerSecond: 7 });
    await succeed(retry, 99);
    expect(await retriesOf(retry)).toBe(29 + 7);
  });

  it.each([
    [9999, 5],
    [10_000, 0],
  ])('after %i ms has %i retries left from earlier calls', async (ms, retries) => {
    const retry = retryWith({ ratio: 0.5, minPerSecond: 0 });
    await succeed(retry, 10);
    await env.clock.advance(ms);
    expect(await retriesOf(retry)).toBe(retries);
  });

  it("refills its floor evenly, up to a second's worth", async () => {
    const retry = retryWith({ ratio: 0, minPerSecond: 4 });
    const retries = [];
    for (const ms of [0, 249, 1, 500, 60_000]) {
      await env.clock.advance(ms);
      retries.push(await retriesOf(retry));
    }
    expect(retries).toEqual([4, 0, 1, 2, 4]);
  });

  it('takes a floor below one a second', async () => {
    const retry = retryWith({ ratio: 0, minPerSecond: 0.5 });
    const retries = [];
    for (const ms of [0, 1999, 1]) {
      await env.clock.advance(ms);
      retries.push(await retriesOf(retry));
    }
    expect(retries).toEqual([1, 0, 1]);
  });

  it('is shared by the retries that are given the same one', async () => {
    const budget = new RetryBudget({ ratio: 0.5, minPerSecond: 0 });
    await succeed(retryWith(budget), 9);
    expect(await retriesOf(retryWith(budget))).toBe(5);
  });

  it('is shared by name within a registry, and not beyond', async () => {
    const options = (name) => ({ ...EAGER, budget: { name, ratio: 0, minPerSecond: 3 } });
    const config = {
      instances: { a: options('db'), b: options('db'), c: options('cache'), d: options(), e: options() },
    };
    const retries = [];
    for (const retry of new RetryRegistry(config, env).getAll()) retries.push(await retriesOf(retry));
    expect(retries).toEqual([3, 0, 3, 3, 3]);
    expect(await retriesOf(new RetryRegistry(config, env).retry('a'))).toBe(3);
  });

  it('stays spent over a reload, and goes when a reload drops it', async () => {
    const config = { instances: { a: { ...EAGER, budget: { ratio: 0, minPerSecond: 3 } } } };
    const registry = new RetryRegistry(config, env);
    await retriesOf(registry.retry('a'));
    reload(registry, config);
    expect(await retriesOf(registry.retry('a'))).toBe(0);
    reload(registry, { instances: { a: { waitDuration: 0 } } });
    expect(await retriesOf(registry.retry('a'))).toBe(2);
  });

  it('starts again at reset()', async () => {
    const retry = retryWith({ ratio: 0.5, minPerSecond: 2 });
    await retriesOf(retry);
    await succeed(retry, 50);
    retry.reset();
    expect(await retriesOf(retry)).toBe(2);
  });

  it('refuses bad limits', () => {
    expect(() => new RetryBudget({ ratio: -1 })).toThrow('RetryBudget.ratio: expected a number (at least 0)');
    expect(() => retryWith({ minPerSecond: -1 })).toThrow("Retry 'r'.budget.minPerSecond: expected a number");
  });
});
