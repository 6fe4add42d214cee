import { expect, it } from '@jest/globals';
import { load, pay } from '../config/project.js';
import { isRetried, plain } from './judging.js';

it('a list in a file takes kinds and gRPC statuses, also under strict', async () => {
  const { retry, warnings } = load(pay('retry', 'retryExceptions: [transient, NOT_FOUND]'), { strict: true });
  const { retryExceptions } = retry('pay');
  const errors = [plain('m', { code: '40P01' }), plain('m', { code: 5, details: 'd' }), new TypeError('m')];
  expect(await Promise.all(errors.map((error) => isRetried(error, { retryExceptions })))).toEqual([true, true, false]);
  expect(warnings).toEqual([]);
});
