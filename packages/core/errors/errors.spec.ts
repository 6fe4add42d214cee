import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import * as core from '../public.js';

const boom = new Error('boom');

describe.each([
  ['CallNotPermittedError', [], 'CALL_NOT_PERMITTED', "CircuitBreaker 'db' is OPEN and permits no more calls", false],
  ['TimeLimitExceededError', [50], 'TIME_LIMIT_EXCEEDED', "TimeLimiter 'db' timed the call out after 50 ms", false],
  ['BulkheadFullError', [], 'BULKHEAD_FULL', "Bulkhead 'db' is full and permits no more calls", false],
  ['RequestNotPermittedError', [], 'REQUEST_NOT_PERMITTED', "RateLimiter 'db' permits no more calls for now", false],
  ['StoreUnavailableError', [], 'STORE_UNAVAILABLE', "'db' refuses calls while its shared store is unavailable", false],
  [
    'MaxRetriesExceededError',
    [3],
    'MAX_RETRIES_EXCEEDED',
    "Retry 'db' has used all its attempts (3) without a good result",
    true,
  ],
  ['RetryExhaustedError', [3, boom], 'RETRY_EXHAUSTED', "Retry 'db' gave up after 3 attempts: Error: boom", true],
  ['RetryExhaustedError', [1, 'text'], 'RETRY_EXHAUSTED', "Retry 'db' gave up after 1 attempt: text", true],
  ['RetryVetoedError', [], 'RETRY_VETOED', "Retry 'db' made no attempt: a listener's open() returned false", true],
  [
    'RetryStateFullError',
    [9, boom],
    'RETRY_STATE_FULL',
    "Retry 'db' cannot count this failure: it already tracks its limit of 9 failing keys. Check that a redelivered message has the same key, or raise stateCapacity or lower stateTimeToLive.",
    true,
  ],
  [
    'ResilienceShutdownError',
    [],
    'SHUTTING_DOWN',
    "The application is shutting down, so 'db' ended a call that was still waiting",
    true,
  ],
])('%s', (name, args, code, message, hasTrace) => {
  it('has its name, code, instance and message', () => {
    const error = new core[name]('db', ...args);
    expect(error).toBeInstanceOf(core.ResilienceError);
    expect([error.name, error.code, error.instanceName, error.message]).toEqual([name, code, 'db', message]);
  });

  it(`has ${hasTrace ? 'a' : 'no'} stack trace, and leaves those of other errors alone`, () => {
    expect(/\n\s+at /.test(new core[name]('db', ...args).stack)).toBe(hasTrace);
    expect(new Error().stack).toMatch(/\n\s+at /);
  });
});

describe('errors', () => {
  it('keep a last result out of logs', () => {
    const error = new core.MaxRetriesExceededError('db', 3, { token: 'secret' });
    expect(error.result).toEqual({ token: 'secret' });
    expect(inspect(error) + JSON.stringify(error)).not.toContain('secret');
  });

  it('have no cause where there is none', () => {
    expect(Object.hasOwn(new core.ResilienceShutdownError('db'), 'cause')).toBe(false);
  });
});

describe('ResilienceConfigError', () => {
  it('puts the source and the key before each problem', () => {
    const error = new core.ResilienceConfigError([{ source: 'app.yml:3', key: 'a\nb', message: 'is wrong' }]);
    expect([error.name, error.code, error.instanceName]).toEqual(['ResilienceConfigError', 'INVALID_CONFIG', '']);
    expect(error.message).toBe('The resilience configuration has 1 problem:\n  - app.yml:3: a\\u000ab: is wrong');
  });

  it.each([
    [100, '  - 99'],
    [103, '  … and 3 more'],
  ])('keeps all of %i problems, and lists 100', (length, lastLine) => {
    const error = new core.ResilienceConfigError(Array.from({ length }, (_, i) => ({ message: String(i) })));
    expect([error.problems.length, error.message.split('\n').at(-1)]).toEqual([length, lastLine]);
    expect(error.message).not.toContain('- 100');
  });
});
