import { runInNewContext } from 'node:vm';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { BadGatewayException, BadRequestException } from '@nestjs/common';
import { addFailureReader, failureOf, RequestNotPermittedError } from 'nestjs-seawall/core';
import { throwing } from '../support/watched-calls.js';
import { isRecorded, isRetried, plain, shaped, waitAfter, wrap } from './judging.js';

const answer = (status, headers = {}, fields = {}) => plain('m', { status, headers, ...fields });
const reset = plain('m', { code: 'ECONNRESET' });

afterEach(() => void jest.restoreAllMocks());

describe('among wrapped errors', () => {
  it('the outermost that says something decides', () => {
    expect(failureOf(wrap(new BadGatewayException('m', { cause: answer(404) })))).toEqual({
      kind: 'unavailable',
      status: 502,
    });
    expect(failureOf(new BadRequestException('m', { cause: reset })).kind).toBe('permanent');
  });

  it("a cause's wait is kept", () => {
    const error = new BadGatewayException('m', { cause: answer(429, { 'retry-after': '3' }) });
    expect(failureOf(error).retryAfterMs).toBe(3000);
  });

  it.each([
    'cause',
    'originalError',
    'original',
    'driverError',
    'innerError',
    'previous',
    'jse_cause',
    'error',
    'reason',
  ])('a cause is found under %s', (name) => expect(failureOf(plain('m', { [name]: reset })).kind).toBe('network'));

  it('data under such a name is no cause', () => {
    expect(failureOf(plain('m', { detail: { status: 404 } }))).toEqual({ kind: 'unknown' });
  });

  it('of several side by side, a request is wrong only if each says so', async () => {
    const retried = (...errors) => isRetried(new AggregateError(errors));
    expect(failureOf(new AggregateError([answer(404), reset])).kind).toBe('network');
    expect([await retried(answer(404), plain('m')), await retried(answer(404), answer(400))]).toEqual([true, false]);
  });
});

describe('odd things thrown', () => {
  const cycle = new Error('m');
  Object.assign(cycle, { cause: wrap(cycle), errors: [cycle] });
  const endless = () =>
    new Proxy(
      {},
      { get: (_, key) => (key === 'errors' ? [endless(), endless()] : endless()), getPrototypeOf: endless },
    );
  const revoked = Proxy.revocable([], {});
  revoked.revoke();
  const trap = throwing(new Error('no reading'));

  it.each([
    ...[undefined, null, 0, NaN, 503, 7n, true, 'text', Symbol('odd')].map((value) => [String(value), () => value]),
    ['a bare object', () => Object.create(null)],
    ['a cycle', () => cycle],
    ['a proxy that throws', () => new Proxy({}, { get: trap, has: trap, ownKeys: trap, getPrototypeOf: trap })],
    ['a proxy that makes everything up', endless],
    ['a revoked proxy', () => revoked.proxy],
    ['revoked proxies in fields', () => ({ errors: revoked.proxy, headers: revoked.proxy, cause: revoked.proxy })],
  ])('are unknown: %s', (_name, make) => expect(failureOf(make())).toEqual({ kind: 'unknown' }));

  it('keep their status when their headers or body cannot be read', () => {
    const error = answer(404, { get: trap }, { body: revoked.proxy, data: new Proxy({}, { get: trap }) });
    expect(failureOf(error)).toEqual({ kind: 'permanent', status: 404 });
  });

  it('may come from another realm', () => expect(failureOf(runInNewContext('new TypeError("m")')).kind).toBe('bug'));
});

describe('the wait', () => {
  const NOW = Date.parse('2030-01-01T00:00:00Z');

  it.each([
    [{ 'retry-after': '2', 'retry-after-ms': '1500' }, 1500],
    [{ 'x-ms-retry-after-ms': '40' }, 40],
    [{ 'Retry-After': '2', 'x-ratelimit-reset': '50' }, 2000],
    [{ 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': String(NOW / 1000 + 7) }, 7000],
    [{ 'x-rate-limit-reset': String(NOW + 250) }, 250],
    [{ 'ratelimit-remaining': '0', 'ratelimit-reset': '9' }, 9000],
    [{ 'x-ratelimit-reset': String(NOW / 1000 + 99), 'x-ratelimit-reset-after': '1.5' }, 1500],
    [{ ratelimit: '"day";r=50;t=9000, "burst";r=0;t=4' }, 4000],
    [{ ratelimit: 'limit=10, remaining=0, reset=5' }, 5000],
    [
      {
        'x-ratelimit-remaining-tokens': '0',
        'x-ratelimit-reset-tokens': '1m3.5s',
        'x-ratelimit-reset-requests': '20ms',
      },
      63_500,
    ],
    [
      { 'anthropic-ratelimit-requests-remaining': '0', 'anthropic-ratelimit-requests-reset': '2030-01-01T00:00:06Z' },
      6000,
    ],
    [{ 'x-ratelimit-remaining': '14', 'x-ratelimit-reset': '3000' }, undefined],
    [{ 'retry-after-ms': '-1', 'x-ratelimit-reset': 'soon' }, undefined],
  ])('of a 429 with %j is %p', (headers, waitMs) => {
    jest.spyOn(Date, 'now').mockReturnValue(NOW);
    expect(failureOf(answer(429, headers)).retryAfterMs).toBe(waitMs);
  });

  it.each([
    [{ retryAfterInMs: 30 }, 30],
    [{ retryAfter: 2 }, 2000],
    [{ retryAfter: 5000 }, undefined],
    [{ body: '{"error":{"details":[{"retryDelay":"3.5s"}]}}' }, 3500],
    [{ data: { parameters: { retry_after: 4 } } }, 4000],
  ])('of a 429 with the fields %j is %p', (fields, waitMs) => {
    expect(failureOf(answer(429, {}, fields)).retryAfterMs).toBe(waitMs);
  });

  it("is read from Google's RetryInfo", () => {
    const error = plain('m', { code: 8, details: 'd', statusDetails: [{ retryDelay: { seconds: '2', nanos: 5e8 } }] });
    expect(failureOf(error)).toEqual({ kind: 'throttled', retryAfterMs: 2500 });
  });

  it('is not the reset of a quota, unless the call was throttled', () => {
    const spent = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '30' };
    expect([404, 503].map((status) => failureOf(answer(status, spent)))).toEqual([
      { kind: 'permanent', status: 404 },
      { kind: 'unavailable', status: 503 },
    ]);
  });

  it('that our own refusal foresees is told, but leaves a retry to its backoff', async () => {
    const error = new RequestNotPermittedError('l', 90_000);
    expect([failureOf(error).retryAfterMs, await waitAfter(error), await waitAfter(wrap(error))]).toEqual([
      90_000, 0, 0,
    ]);
  });
});

describe("a server's hint", () => {
  it.each([
    [403, 'throttled'],
    [409, 'conflict'],
    [404, 'permanent'],
    [301, 'permanent'],
  ])('of a wait makes a %i %s', (status, kind) =>
    expect(failureOf(answer(status, { 'retry-after': '1' })).kind).toBe(kind),
  );

  it('against a retry is obeyed, while the failure still counts', async () => {
    const error = answer(500, { 'x-should-retry': 'false' });
    expect([failureOf(error).kind, await isRetried(error), await isRecorded(error)]).toEqual([
      'permanent',
      false,
      true,
    ]);
  });
});

describe("a reader of one's own", () => {
  const removers = [];
  const add = (reader) => removers.push(addFailureReader(reader));
  afterEach(() => removers.splice(0).forEach((remove) => remove()));
  const busy = shaped('MainframeError', { reason: 'BUSY' });

  it('is shown wrapped errors, and is heard until it is removed', async () => {
    const remove = addFailureReader((error) => (error === busy ? { kind: 'throttled', retryAfterMs: 700 } : undefined));
    expect(await waitAfter(wrap(busy), { retryFor: ['transient'] })).toBe(700);
    remove();
    expect(failureOf(busy)).toEqual({ kind: 'unknown' });
  });

  it('is asked before the others, whose status is kept', async () => {
    add(() => 'timeout');
    add(() => 'conflict');
    expect([failureOf(answer(404)), await isRetried(answer(404))]).toEqual([{ kind: 'conflict', status: 404 }, true]);
  });

  it('stops the default retry and spares the breaker with permanent', async () => {
    add(() => 'permanent');
    expect([await isRetried(busy), await isRecorded(busy)]).toEqual([false, false]);
  });

  it.each([
    ['throws', throwing(new Error('odd'))],
    ['names no kind', () => ({ kind: 'odd' })],
    ['returns a promise', () => Promise.reject(new Error('odd'))],
    ['asks failureOf itself', (error) => failureOf(error)],
  ])('changes nothing if it %s', (_what, reader) => {
    add(reader);
    expect(failureOf(answer(503))).toEqual({ kind: 'unavailable', status: 503 });
  });

  it.each([async () => 'timeout', 'timeout'])('is refused if it is %p', (reader) => {
    expect(() => addFailureReader(reader)).toThrow('addFailureReader needs a function that answers at once');
  });
});
