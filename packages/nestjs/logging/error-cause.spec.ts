import { expect, it } from '@jest/globals';
import { networkCauseOf } from './error-cause.js';

const coded = (message, code) => Object.assign(new Error(message), { code });
const fetchFailed = (cause) => new TypeError('fetch failed', { cause });
const refused = coded('connect ECONNREFUSED ::1:80', 'ECONNREFUSED');
const bothRefused = Object.assign(new AggregateError([refused, refused]), { code: 'ECONNREFUSED' });

it.each([
  [fetchFailed(refused), 'Error: connect ECONNREFUSED ::1:80'],
  [fetchFailed(bothRefused), 'Error: connect ECONNREFUSED ::1:80'],
  [bothRefused, 'Error: connect ECONNREFUSED ::1:80'],
  [new Error('No cast', { cause: fetchFailed(refused) }), 'Error: connect ECONNREFUSED ::1:80'],
  [fetchFailed(coded('certificate has expired', 'CERT_HAS_EXPIRED')), 'Error: certificate has expired'],
  [fetchFailed(new Error('something new')), 'Error: something new'],
  [new TypeError('terminated', { cause: coded('other side closed', 'UND_ERR_SOCKET') }), 'Error: other side closed'],
])('the cause of %s is %s', (error, cause) => {
  expect(networkCauseOf(error)).toBe(cause);
});

it.each([
  refused,
  fetchFailed(undefined),
  new Error('Not saved', { cause: new Error('email a@b.c is taken') }),
  'text',
  null,
])('%s has no cause to show', (error) => {
  expect(networkCauseOf(error)).toBeUndefined();
});
