import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Adaptive,
  Bulkhead,
  CircuitBreaker,
  RateLimiter,
  ResilienceReloader,
  Retryable,
  TimeLimiter,
} from 'nestjs-seawall';
import { check } from '../../packages/config/index.js';
import { describeProblem } from '../../packages/core/index.js';
import { boot } from '../support/boot.js';
import { write } from './project.js';

/** `check --strict` on one instance, `pay`. A pattern's `order` is its aspect order. */
function adviceFor(byPattern) {
  const tree = Object.entries(byPattern).map(([pattern, { order, ...options }]) => [
    pattern,
    { instances: { pay: options }, [`${pattern}AspectOrder`]: order },
  ]);
  write({ 'application.yml': JSON.stringify({ resilience4j: Object.fromEntries(tree) }) });
  const { errors, warnings } = check({ files: [], profiles: undefined, registered: ['f'], strict: true, env: {} });
  expect(errors).toEqual([]);
  return warnings.map(describeProblem);
}

const slow = { slowCallDurationThreshold: '3s' };
const second = { timeoutDuration: '1s' };
const window = { slidingWindowType: 'TIME_BASED', slidingWindowSize: 10, minimumNumberOfCalls: 100 };
const five = { limitForPeriod: 5, limitRefreshPeriod: '1s' };

describe('check', () => {
  it.each([
    [
      { circuitBreaker: slow, timeLimiter: second },
      /slowCallDurationThreshold: .*never count a call as slow.*below 1 s \(if/,
    ],
    [{ circuitBreaker: { slowCallRateThreshold: 50 }, timeLimiter: second }, /that takes over 60 s/],
    [{ circuitBreaker: slow, rateLimiter: second, timeLimiter: second }, /or 2 s with the wait before it/],
    [{ circuitBreaker: slow, rateLimiter: {}, timeLimiter: { order: 1 } }, /never count a call as slow/],
    [{ circuitBreaker: window, rateLimiter: five }, /never open, unless calls hang.*at most 55 .*50 at most/],
    [{ circuitBreaker: window, rateLimiter: five, timeLimiter: second }, /never open: .*at most 60 /],
    [{ circuitBreaker: window, rateLimiter: { replenishRate: 20, permits: 4 } }, /at most 55 /],
    [
      { retry: { maxAttempts: 5, waitDuration: '1s', maxDuration: '2.5s' } },
      /at most 3 of its 5 .* 4 s.*maxAttempts to 3$/,
    ],
    [{ retry: { maxAttempts: 4, backoff: { delay: 100, multiplier: 3 }, maxDuration: '1s' } }, /at most 3 of its 4/],
    [
      { retry: { maxAttempts: 'unlimited', maxDuration: 100 } },
      /will never retry: the first wait takes at least 500 ms/,
    ],
    [{ bulkhead: { maxWaitDuration: '5s' }, timeLimiter: second }, /no call will wait 5 s.*well below 1 s/],
    [{ adaptive: {}, retry: {} }, /remove the retry, and give Adaptive idempotent: true/],
    [{ adaptive: {}, circuitBreaker: {} }, /remove the breaker/],
    [{ adaptive: {}, timeLimiter: second }, /remove the time limiter, and set deadline to 1 s/],
    [{ adaptive: {}, bulkhead: {} }, /give Adaptive maxConcurrentCalls: 25/],
  ])('advises on %j, and stays valid under --strict', (settings, advice) => {
    expect(adviceFor(settings)).toEqual([expect.stringMatching(advice)]);
  });

  it.each([
    ['the defaults', { retry: {}, circuitBreaker: {}, rateLimiter: {}, timeLimiter: {}, bulkhead: {} }],
    ['a threshold that timeouts reach', { circuitBreaker: { slowCallDurationThreshold: '1s' }, timeLimiter: second }],
    ['a wait for a permit that makes calls slow', { circuitBreaker: slow, rateLimiter: {}, timeLimiter: second }],
    ['retries inside the breaker', { circuitBreaker: { ...slow, order: 1 }, retry: {}, timeLimiter: second }],
    ['a count window', { circuitBreaker: {}, rateLimiter: five }],
    [
      'a window that a burst can fill',
      { circuitBreaker: window, rateLimiter: { replenishRate: 5, burstCapacity: 50 } },
    ],
    [
      'a window that late endings can fill',
      { circuitBreaker: window, rateLimiter: five, timeLimiter: { timeoutDuration: '9s' } },
    ],
    ["a fleet's window", { circuitBreaker: { ...window, shared: true }, rateLimiter: five }],
    [
      'timeouts while waiting for a permit',
      { circuitBreaker: window, rateLimiter: { ...five, order: 2 ** 31 - 1 }, timeLimiter: second },
    ],
    [
      'a breaker that counts refusals',
      {
        circuitBreaker: { ...window, recordExceptions: ['io.github.resilience4j.ratelimiter.RequestNotPermitted'] },
        rateLimiter: five,
      },
    ],
    ['waits that just fit', { retry: { waitDuration: '1s', maxDuration: '2s' } }],
    ['random waits that may fit', { retry: { waitDuration: '1s', maxDuration: '1s', jitter: 'full' } }],
    ['waits from a function', { retry: { maxDuration: 1, intervalBiFunction: 'f' } }],
    ['attempts that maxDuration is meant to end', { retry: { maxAttempts: 'unlimited', maxDuration: '5s' } }],
    ['a bulkhead outside the time limit', { bulkhead: { maxWaitDuration: '5s', order: 1 }, timeLimiter: second }],
    [
      "a fleet's bulkhead, or a known quota, beside Adaptive",
      { adaptive: {}, bulkhead: { shared: true }, rateLimiter: {} },
    ],
    ['a stateful retry beside Adaptive', { adaptive: {}, retry: { stateful: true } }],
    ["a limit on each of Adaptive's attempts", { adaptive: { order: 1 }, timeLimiter: second }],
  ])('has nothing to say about %s', (_case, settings) => {
    expect(adviceFor(settings)).toEqual([]);
  });
});

/** A provider with one method for each list of decorators. */
function service(...methods) {
  class Service {}
  methods.forEach((decorators, index) => {
    const key = `method${index}`;
    const descriptor = { value: async () => 'ok', writable: true, configurable: true };
    Object.defineProperty(Service.prototype, key, descriptor);
    Object.defineProperty(Service.prototype, key, Reflect.decorate(decorators, Service.prototype, key, descriptor));
  });
  Injectable()(Service);
  return Service;
}

const warningsIn = (logs) => logs.filter((line) => line.startsWith('warn'));
const startUp = async (...methods) => warningsIn((await boot([service(...methods)], { strict: true })).logs);

describe('start-up', () => {
  const breaker = (options) => CircuitBreaker({ name: 'a', ...options });
  const tenant = (id) => id;

  it('advises on the decorators of one method, whatever their names, and strict still starts', async () => {
    expect(await startUp([breaker(slow), TimeLimiter({ name: 'b' })])).toEqual([
      expect.stringMatching(/CircuitBreaker 'a' will never count a call as slow.*TimeLimiter 'b'.*below 1 s$/),
    ]);
    expect(await startUp([Adaptive({ idempotent: true }), Retryable()])).toEqual([
      expect.stringMatching(/remove the retry$/),
    ]);
    expect(await startUp([breaker({ ...window, key: tenant }), RateLimiter({ ...five, key: tenant })])).toHaveLength(1);
  });

  it.each([
    ['one name on two methods', () => [[breaker(slow)], [TimeLimiter({ name: 'a' })]]],
    ['a threshold that another method reaches', () => [[breaker(slow), TimeLimiter()], [breaker()]]],
    ['a time limit from a function', () => [[breaker(slow), TimeLimiter({ timeoutDuration: () => 5000 })]]],
    ['a wait from a function', () => [[Retryable({ maxDuration: 10, backoff: { delay: () => 1 } })]]],
    ['permits for each key', () => [[breaker(window), RateLimiter({ ...five, key: tenant })]]],
    ['a window that two limiters fill', () => [0, 1].map(() => [breaker(window), RateLimiter(five)])],
    ['a bulkhead for each key beside Adaptive', () => [[Adaptive(), Bulkhead({ key: tenant })]]],
  ])('has nothing to say about %s', async (_case, methods) => {
    expect(await startUp(...methods())).toEqual([]);
  });

  it('repeats advice on a reload only if it has changed, or had gone', async () => {
    const limitTo = (limit) => write(`resilience4j.timelimiter.instances.a.timeoutDuration: ${limit}`);
    limitTo('1s');
    const { app, logs } = await boot([service([breaker(slow), TimeLimiter({ name: 'a' })])], {
      file: 'application.yml',
    });
    const counts = [];
    for (const limit of ['1s', '2s', '2s', '4s', '2s']) {
      limitTo(limit);
      await app.get(ResilienceReloader).reload();
      counts.push(warningsIn(logs).length);
    }
    expect(counts).toEqual([1, 2, 2, 2, 3]);
  });
});
