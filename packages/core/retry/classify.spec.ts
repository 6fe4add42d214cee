import { describe, expect, it, jest } from '@jest/globals';
import { manualEnvironment } from '../../../test/support/manual-environment.js';
import { rejectionOf, throwing } from '../../../test/support/watched-calls.js';
import {
  BulkheadFullError,
  CallNotPermittedError,
  RequestNotPermittedError,
  ResilienceError,
  ResilienceShutdownError,
  Retry,
  RetryExhaustedError,
  RetryPolicies,
  RetryVetoedError,
  TimeLimitExceededError,
} from '../public.js';

class IoError extends Error {}
class DiskError extends IoError {}
class OtherError extends Error {}

async function retries(error, options = {}, env = manualEnvironment()) {
  const body = jest.fn(throwing(error));
  expect(await rejectionOf(new Retry('r', { maxAttempts: 2, waitDuration: 0, ...options }, env).execute(body))).toBe(
    error,
  );
  return body.mock.calls.length === 2;
}

describe('with no list, a retry', () => {
  it.each([299, 408, 425, 429, 500, 503])('retries HTTP %i', async (status) => {
    expect(await retries({ status })).toBe(true);
  });

  it.each([304, 400, 401, 404, 499])('does not retry HTTP %i', async (status) => {
    expect(await retries({ status })).toBe(false);
  });

  it.each([new TimeLimitExceededError('t', 1), new BulkheadFullError('b'), new RequestNotPermittedError('l')])(
    'retries %p',
    async (error) => expect(await retries(error)).toBe(true),
  );
});

describe.each([
  new CallNotPermittedError('c'),
  new RetryExhaustedError('r', 1, 'x'),
  new RetryVetoedError('r'),
  new ResilienceShutdownError('r'),
])('$name', (error) => {
  it('is not retried by default, or by a list or predicate that merely covers it', async () => {
    expect(await retries(error)).toBe(false);
    expect(await retries(error, { retryExceptions: [Error, ResilienceError, 'Error', () => true] })).toBe(false);
    expect(await retries(error, { retryExceptionPredicate: () => true })).toBe(false);
  });

  it('is retried when a list names its class or its code', async () => {
    expect(await retries(error, { retryExceptions: [OtherError, error.constructor] })).toBe(true);
    expect(await retries(error, { retryFor: [error.code] })).toBe(true);
  });
});

describe('error lists', () => {
  const wrapped = new OtherError('outer', { cause: new DiskError() });

  it.each([
    ['a subclass of a listed class', new DiskError(), { retryExceptions: [IoError] }],
    ['what only the predicate accepts', 'x', { retryExceptions: [IoError], retryExceptionPredicate: () => true }],
    ['what only the list has', new IoError(), { retryExceptions: [IoError], retryExceptionPredicate: () => false }],
    ['a listed 4xx', { status: 401 }, { retryFor: [401] }],
    ['a 4xx that a policy allows', { status: 404 }, { policy: RetryPolicies.always() }],
    ['the nearer class in retryFor', new DiskError(), { retryFor: [DiskError], noRetryFor: [IoError] }],
    ['a status inside an excluded range', { status: 409 }, { retryFor: [409], noRetryFor: ['4xx'] }],
    ['a listed cause', wrapped, { retryFor: [IoError] }],
    ['by the outermost match', wrapped, { retryFor: [OtherError], noRetryFor: [DiskError] }],
    ['what noRetryFor leaves out', new OtherError(), { noRetryFor: [IoError] }],
    ['whatever the cause, without traverseCauses', wrapped, { noRetryFor: [IoError], traverseCauses: false }],
    ['whatever the cause, with ignoreExceptions', wrapped, { ignoreExceptions: [IoError] }],
  ])('retry %s', async (_what, error, options) => expect(await retries(error, options)).toBe(true));

  it.each([
    ['an unlisted class', new OtherError(), { retryExceptions: [IoError] }],
    ['a class outside retryFor', new OtherError(), { retryFor: [IoError] }],
    ['what the predicate turns down', new IoError(), { retryExceptionPredicate: () => false }],
    ['an ignored error, however near', new DiskError(), { retryFor: [DiskError], ignoreExceptions: [Error] }],
    ['the nearer class in noRetryFor', new DiskError(), { retryFor: [IoError], noRetryFor: [Error, DiskError] }],
    ['a class in both lists', new IoError(), { retryFor: [IoError], noRetryFor: [IoError] }],
    ['an excluded cause', wrapped, { noRetryFor: [IoError] }],
    ['a cause in retryExceptions', wrapped, { retryExceptions: [IoError] }],
    ['a cause, without traverseCauses', wrapped, { retryFor: [IoError], traverseCauses: false }],
    ['a 4xx just because other errors are excluded', { status: 404 }, { noRetryFor: [IoError] }],
  ])('do not retry %s', async (_what, error, options) => expect(await retries(error, options)).toBe(false));

  it('end on a chain of causes that is a cycle', async () => {
    const error = new OtherError();
    error.cause = new OtherError('inner', { cause: error });
    expect(await retries(error, { retryFor: [IoError, 'ECONNRESET'] })).toBe(false);
  });

  it("report a predicate that throws, and keep the call's own error", async () => {
    const env = manualEnvironment();
    expect(await retries(new IoError(), { retryExceptionPredicate: throwing('odd') }, env)).toBe(false);
    expect(env.warnings).toEqual(["Retry 'r': an error predicate failed with odd"]);
  });

  it('still judge the error itself when causes are not followed', async () => {
    const options = { noRetryFor: [IoError], traverseCauses: false };
    expect(await retries(new DiskError(), options)).toBe(false);
    expect(await retries(new OtherError('outer', { cause: new DiskError() }), options)).toBe(true);
  });

  it('pass over an error that they do not name without a warning', async () => {
    const env = manualEnvironment();
    expect(await retries(new OtherError(), { retryExceptions: [IoError] }, env)).toBe(false);
    expect(env.warnings).toEqual([]);
  });

  it('show a predicate the error and its causes, and no empty cause', async () => {
    const seen = [];
    const cause = new Error('inner', { cause: null });
    const [error, bare] = [new Error('outer', { cause }), new Error('bare')];
    for (const each of [error, bare]) await retries(each, { noRetryFor: [(value) => void seen.push(value)] });
    expect(new Set(seen)).toEqual(new Set([error, cause, bare]));
  });
});
