import { describe, expect, it } from '@jest/globals';
import { Adaptive, Bulkhead, Cache, CircuitBreaker, Hedge, RateLimiter, Retry, TimeLimiter } from 'nestjs-seawall/core';

describe.each([Retry, CircuitBreaker, RateLimiter, TimeLimiter, Bulkhead, Adaptive, Hedge, Cache])('%p', (Policy) => {
  it('can be written as JSON', () => {
    expect(JSON.parse(JSON.stringify(new Policy('p')))).toEqual({ name: 'p', metrics: expect.any(Object) });
  });

  it('runs the work of a subclass that has a start()', async () => {
    class Service extends Policy {
      start() {}
    }
    expect(await new Service('p').execute(() => 'ran', { key: 1 })).toBe('ran');
  });
});

it.each([Retry, Hedge])("%p runs none of an argument's getters", async (Policy) => {
  let reads = 0;
  const order = {
    get nonce() {
      return ++reads;
    },
  };
  expect(await new Policy('p').decorate(({ nonce }) => nonce)(order)).toBe(1);
});
