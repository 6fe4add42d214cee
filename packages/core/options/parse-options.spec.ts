import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { thrownBy } from '../../../test/support/watched-calls.js';
import { Bulkhead, CircuitBreaker, RateLimiter, ResilienceConfigError, Retry, TimeLimiter } from '../public.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

const configOf = (Policy, options) => new Policy('p', options, env).config;
const DURATION = "a duration such as 250, '500ms' or '2s'";
const ERRORS = 'a list of error classes, class names, error codes, HTTP statuses or predicates';

describe('an option', () => {
  it.each([
    ['maxAttempts', [' 12 ', '+12', '12.', '12.00', '1.2e1', '120E-1', '.12e+02'], 12],
    ['maxAttempts', [Infinity, 'unlimited', ' Unlimited ', 'Infinity', '.inf'], Infinity],
    ['stateful', [true, 'true', ' YES ', 'on'], true],
    ['traverseCauses', [false, 'false', 'no', 'Off'], false],
    ['jitter', ['full', ' FULL '], 'full'],
    ['retryFor', [503, [503]], [503]],
    ['maxAttempts', [undefined], 3],
  ])('%s takes %p as %p', (key, values, resolved) => {
    expect(values.map((value) => configOf(Retry, { [key]: value })[key])).toEqual(values.map(() => resolved));
  });

  it('takes an enum in relaxed spelling', () => {
    expect(configOf(CircuitBreaker, { slidingWindowType: 'time-based' }).slidingWindowType).toBe('TIME_BASED');
  });

  it.each([
    [
      Retry,
      'maxAttempts',
      [0, 1.5, NaN, '', '0x10', '2x', 'x2', 'not unlimited', 'unlimited?', null, true, 2 ** 53],
      "a whole number (at least 1) or 'unlimited'",
    ],
    [Retry, 'stateCapacity', [0, Infinity, 'unlimited', () => 1], 'a whole number (at least 1)'],
    [Retry, 'waitDuration', [-1, 'soon', Infinity], `${DURATION} (at least 0 ms)`],
    [Retry, 'exponentialBackoffMultiplier', [0], 'a number (above 0)'],
    [Retry, 'randomizedWaitFactor', [-0.1, 1], 'a number (at least 0 and below 1)'],
    [Retry, 'stateful', [1, 'maybe'], 'true or false'],
    [Retry, 'jitter', ['half', -1], 'one of none, full, decorrelated'],
    [Retry, 'baseConfig', ['', 1], 'a name'],
    [Retry, 'policy', ['always'], 'a function'],
    [Retry, 'retryFor', [99, 600, 404.5, '', {}], ERRORS],
    [Retry, 'backoff', [100, []], 'an object with any of delay, multiplier, maxDelay, random'],
    [
      Retry,
      'listeners',
      [{ open() {} }, [{ open() {} }, { open: 1 }], [null]],
      'a list of objects with any of open, onError, onSuccess and close',
    ],
    [CircuitBreaker, 'failureRateThreshold', [0.5, 100.5], 'a number (at least 1 and at most 100)'],
    [CircuitBreaker, 'slidingWindowSize', [0, 10_000_001], 'a whole number (at least 1 and at most 10000000)'],
    [CircuitBreaker, 'waitDurationInOpenState', [0], `${DURATION} (at least 1 ms)`],
    [CircuitBreaker, 'transitionToStateAfterWaitDuration', ['HALF_OPEN'], 'one of OPEN, CLOSED'],
    [RateLimiter, 'limitRefreshPeriod', [0], `${DURATION} (above 0 ms)`],
    [RateLimiter, 'replenishRate', [0, Infinity], 'a number (above 0)'],
    [Bulkhead, 'maxConcurrentCalls', [-1], 'a whole number (at least 0)'],
    [TimeLimiter, 'timeoutDuration', [-1], `${DURATION} (at least 0 ms)`],
  ])('of %p, %s, refuses %p', (Policy, key, values, expected) => {
    for (const value of values) {
      expect(() => configOf(Policy, { [key]: value })).toThrow(`'p'.${key}: expected ${expected}, but got `);
    }
  });

  it('takes the values at its bounds', () => {
    const options = { failureRateThreshold: 100, slowCallRateThreshold: 1, recordExceptions: [100, 599] };
    expect(configOf(CircuitBreaker, options)).toMatchObject(options);
  });

  it('names the bad member of a list, with a hint for a circular import', () => {
    const messageFor = (retryFor) => thrownBy(() => configOf(Retry, { retryFor })).problems[0].message;
    expect(messageFor([Error, 42])).toBe(`expected ${ERRORS}, but the list has 42`);
    expect(messageFor([Error, undefined])).toBe(
      `expected ${ERRORS}, but the list has undefined (a class is undefined while a circular import is loading)`,
    );
  });

  it('takes an async function only where the answer is awaited', () => {
    const later = async () => true;
    expect(() => configOf(Retry, { resultPredicate: later })).toThrow(
      "'p'.resultPredicate: a predicate's answer is needed at once, so it may not be async",
    );
    expect(configOf(Retry, { consumeResultBeforeRetryAttempt: later }).consumeResultBeforeRetryAttempt).toBe(later);
  });
});

describe('options', () => {
  it('have all their mistakes listed in one error', () => {
    const error = thrownBy(() => configOf(Retry, { stateful: 'maybe', backoff: { multiplier: -1 } }));
    expect(error).toBeInstanceOf(ResilienceConfigError);
    expect([error.instanceName, ...error.message.split('\n')]).toEqual([
      'p',
      'The resilience configuration has 2 problems:',
      "  - Retry 'p'.stateful: expected true or false, but got 'maybe'",
      "  - Retry 'p'.backoff.multiplier: expected a number (at least 0), but got -1",
    ]);
  });

  it('must be an object, or nothing', () => {
    expect(() => configOf(Retry, 5)).toThrow("Retry 'p': expected an object of options, but got 5");
    expect(configOf(Retry, null).maxAttempts).toBe(3);
  });

  it('become a config that is frozen, and apart from what was given', () => {
    const retryFor = [503];
    const config = configOf(Retry, { retryFor, backoff: { delay: 1 }, budget: {} });
    retryFor.push(500);
    expect(config.retryFor).toEqual([503]);
    expect([config, config.retryFor, config.backoff, config.budget].every(Object.isFrozen)).toBe(true);
  });

  it.each([
    [{ maxAtempts: 5 }, 'maxAtempts: unknown option, ignored; the nearest is maxAttempts'],
    [{ backoff: { dealy: 5 } }, 'backoff.dealy: unknown option, ignored; the nearest is backoff.delay'],
    [{ toString: 5 }, expect.stringContaining('toString: unknown option')],
    [
      { exponentialBackoffMultiplier: 2 },
      'exponentialBackoffMultiplier: has no effect on the wait; add enableExponentialBackoff: true',
    ],
    [
      { waitDuration: 0, enableExponentialBackoff: true },
      'waitDuration: a wait of 0 cannot grow or vary; give at least 1 ms',
    ],
    [
      { waitDuration: 0, enableRandomizedWait: true },
      'waitDuration: a wait of 0 cannot grow or vary; give at least 1 ms',
    ],
  ])('of %j are warned about', (options, warning) => {
    configOf(Retry, options);
    expect(env.warnings.map((each) => each.replace("Retry 'p'.", ''))).toEqual([warning]);
  });

  it("warn of a breaker's forgotten flag too", () => {
    configOf(CircuitBreaker, { randomizedWaitFactor: 0.1 });
    expect(env.warnings).toEqual([expect.stringContaining('add enableRandomizedWait: true')]);
  });

  it('pass in silence with a flag set to false, a key of the JVM, or a value of undefined', () => {
    configOf(Retry, { exponentialBackoffMultiplier: 2, enableExponentialBackoff: false, maxRetryAttempts: undefined });
    configOf(Retry, { backoff: { delay: undefined } });
    configOf(CircuitBreaker, { ignoreClassBindingExceptions: true });
    for (const Policy of [CircuitBreaker, Bulkhead, RateLimiter]) configOf(Policy, { writableStackTraceEnabled: true });
    expect(env.warnings).toEqual([]);
  });
});

describe('an old name', () => {
  it.each([
    [Retry, 'maxRetryAttempts', ['maxAttempts'], 7],
    [Retry, 'exceptionPredicate', ['retryExceptionPredicate'], () => true],
    [CircuitBreaker, 'ringBufferSizeInClosedState', ['slidingWindowSize', 'minimumNumberOfCalls'], 7],
    [CircuitBreaker, 'ringBufferSizeInHalfOpenState', ['permittedNumberOfCallsInHalfOpenState'], 7],
    [CircuitBreaker, 'waitInterval', ['waitDurationInOpenState'], 7],
    [RateLimiter, 'limitRefreshPeriodInMillis', ['limitRefreshPeriod'], 7],
    [RateLimiter, 'timeoutInMillis', ['timeoutDuration'], 7],
    [Bulkhead, 'maxConcurrentCall', ['maxConcurrentCalls'], 7],
    [Bulkhead, 'maxWaitTime', ['maxWaitDuration'], 7],
  ])('of %p, %s, sets %j with a warning', (Policy, old, keys, value) => {
    expect(configOf(Policy, { [old]: value })).toMatchObject(Object.fromEntries(keys.map((key) => [key, value])));
    expect(env.warnings).toEqual([
      `${Policy.name} 'p'.${old}: an old name, still honoured; write ${keys.join(' and ')} instead`,
    ]);
  });

  it('loses to the current one', () => {
    expect(configOf(Retry, { maxAttempts: 2, maxRetryAttempts: 7 }).maxAttempts).toBe(2);
  });
});
