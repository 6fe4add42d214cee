import { describe, expect, it } from '@jest/globals';
import { BadRequestException } from '@nestjs/common';
import { BulkheadFullError, CallNotPermittedError, RetryExhaustedError, RetryPolicies } from 'nestjs-seawall/core';
import { isRecorded, isRetried, plain, shaped, wrap } from './judging.js';

const answer = (status) => plain('m', { status });
const grpc = (code) => plain('m', { code, details: 'd' });
const fetchFailed = (code) => new TypeError('fetch failed', { cause: plain('m', { code }) });
const wrapper = (cause) => shaped('LookupError', { cause });

/** For each list, whether `matcher` in it is found to match. */
async function matchesByList(error, matcher) {
  const list = [matcher];
  const always = RetryPolicies.always();
  return {
    retryFor: await isRetried(error, { retryFor: list }),
    retryExceptions: await isRetried(error, { retryExceptions: list }),
    noRetryFor: !(await isRetried(error, { noRetryFor: list, policy: always })),
    ignoreExceptions: !(await isRetried(error, { ignoreExceptions: list, policy: always })),
    byError: await isRetried(error, { policy: RetryPolicies.byError([[matcher, always]]) }),
    recordExceptions: await isRecorded(error, { recordExceptions: list }),
    breakerIgnores: !(await isRecorded(error, { ignoreExceptions: list, recordFailurePredicate: () => true })),
  };
}

const listsThatSay = async (verdict, error, matcher) =>
  Object.entries(await matchesByList(error, matcher)).flatMap(([list, matched]) => (matched === verdict ? [list] : []));

describe('every list', () => {
  it.each([
    [404, wrap(answer(404))],
    ['5xx', wrap(wrap(answer(503)))],
    ['5xx', plain('m', { $metadata: { httpStatusCode: 503 } })],
    [503, plain('m', { originalError: answer(503) })],
    ['ECONNRESET', fetchFailed('UND_ERR_SOCKET')],
    ['ECONNRESET', plain('m', { detail: plain('m', { code: 'ECONNRESET' }) })],
    ['ETIMEDOUT', fetchFailed('UND_ERR_CONNECT_TIMEOUT')],
    ['network', fetchFailed('ECONNREFUSED')],
    ['transient', wrap(answer(429))],
    ['permanent', wrap(answer(404))],
    ['unknown', wrap(plain('m'))],
    ['NOT_FOUND', wrap(grpc(5))],
    ['UNAVAILABLE', grpc(14)],
    ['timeout', plain('m', { code: 'timeout' })],
    ['network', 'network'],
    ['NOT_FOUND', plain('m', { code: 'NOT_FOUND' })],
  ])('finds %p in %p', async (matcher, error) => expect(await listsThatSay(false, error, matcher)).toEqual([]));

  it.each([
    ['bug', fetchFailed('ECONNRESET')],
    ['unknown', wrap(answer(503))],
    ['unknown', Object.assign(answer(503), { cause: {} })],
    ['transient', new BadRequestException('m', { cause: answer(503) })],
    ['UNAVAILABLE', answer(503)],
    [404, grpc(5)],
    ['ECONNRESET', fetchFailed('ECONNREFUSED')],
  ])('does not find %p in %p', async (matcher, error) => expect(await listsThatSay(true, error, matcher)).toEqual([]));
});

describe('the nearer matcher', () => {
  it.each([
    [409, 'permanent', answer(409)],
    [409, 'permanent', wrap(answer(409))],
    ['5xx', 'unavailable', answer(503)],
    ['timeout', 'transient', answer(504)],
    ['ABORTED', 'transient', wrap(grpc(10))],
    ['transient', Error, grpc(14)],
    ['transient', 'BaseError', shaped('OwnError > BaseError', { status: 503 })],
    ['OwnError', 'transient', wrap(shaped('OwnError', { status: 503 }))],
    ['LookupError', 404, wrapper(answer(404))],
    ['UND_ERR_SOCKET', 'ECONNRESET', fetchFailed('UND_ERR_SOCKET')],
  ])('is %p rather than %p', async (near, far, error) => {
    expect(await isRetried(error, { retryFor: [near], noRetryFor: [far] })).toBe(true);
    expect(await isRetried(error, { retryFor: [far], noRetryFor: [near] })).toBe(false);
  });
});

describe('without traverseCauses', () => {
  const retried = (error, matcher) => isRetried(error, { retryFor: [matcher], traverseCauses: false });

  it.each([503, '5xx', 'transient'])('%p matches an error, but not its wrapper', async (matcher) => {
    expect([await retried(answer(503), matcher), await retried(wrap(answer(503)), matcher)]).toEqual([true, false]);
  });

  it.each(['ECONNRESET', 'network'])("%p still matches fetch's error", async (matcher) => {
    expect(await retried(fetchFailed('ECONNRESET'), matcher)).toBe(true);
  });
});

describe('a kind or a status does not name what one of our own policies decided', () => {
  it.each([
    new CallNotPermittedError('c'),
    new RetryExhaustedError('r', 3, answer(503)),
    new RetryExhaustedError('r', 3, grpc(14)),
  ])('so %p is not retried', async (error) =>
    expect(await isRetried(error, { retryFor: ['transient', '503', 'UNAVAILABLE'] })).toBe(false),
  );

  it('so a full bulkhead is no failure of the upstream', async () => {
    expect(await isRecorded(new BulkheadFullError('b'), { recordExceptions: ['transient'] })).toBe(false);
  });
});
