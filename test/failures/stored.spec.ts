import { describe, expect, it } from '@jest/globals';
import { failureOf } from 'nestjs-seawall/core';
import { matchesAny } from '../../packages/core/index.js';
import { errorFromText, errorToText } from '../../packages/redis/stored-error.js';
import { isRetried, plain, shaped, wrap } from './judging.js';

const copyOf = (error) => errorFromText(errorToText(error));
const throttled = shaped('ThrottlingException', { $metadata: { httpStatusCode: 400 } });
const deeply = (depth, error) => (depth === 0 ? error : wrap(deeply(depth - 1, error)));

describe('a stored error', () => {
  it.each([
    ['a 400 that is throttling', wrap(throttled), { kind: 'throttled', status: 400 }],
    [
      'a spent quota',
      plain('m', { status: 429, error: { type: 'insufficient_quota' } }),
      { kind: 'permanent', status: 429 },
    ],
    ["a deadlock in an ORM's own field", plain('m', { driverError: { code: '40P01' } }), { kind: 'conflict' }],
    ['a cause too deep to store', deeply(20, throttled), { kind: 'throttled', status: 400 }],
    [
      'a wait, which would be stale',
      plain('m', { status: 403, headers: { 'retry-after': '5' } }),
      { kind: 'throttled', status: 403 },
    ],
  ])('keeps the kind and status of %s, however often it is stored', async (_name, error, failure) => {
    expect([failureOf(copyOf(error)), failureOf(copyOf(copyOf(error)))]).toEqual([failure, failure]);
    expect(await isRetried(copyOf(error))).toBe(await isRetried(error));
  });

  it('matches its gRPC status', () => {
    expect(matchesAny(copyOf(plain('m', { code: 5, details: 'd' })), ['NOT_FOUND'])).toBe(true);
  });

  it('opens, and is read by its shape, if it was written with no kind or with one from the future', () => {
    const written = { classes: ['AxiosError', 'Error', 'Object'], name: 'AxiosError', message: 'm', status: 503 };
    for (const each of [written, { ...written, finding: { kind: 'novel' } }]) {
      expect(failureOf(errorFromText(JSON.stringify([each])))).toEqual({ kind: 'unavailable', status: 503 });
    }
  });

  it('keeps the fields that replicas without kinds read', () => {
    expect(JSON.parse(errorToText(wrap(throttled)))).toMatchObject([
      { classes: ['Error', 'Object'], name: 'Error', message: 'lookup failed' },
      { classes: ['ThrottlingException', 'Error', 'Object'], status: 400 },
    ]);
  });
});
