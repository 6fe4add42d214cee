import { CircuitBreaker, Retry } from 'nestjs-seawall/core';
import { applicationEnvironment } from '../support/manual-environment.js';
import { eventsOf, rejectionOf, throwing } from '../support/watched-calls.js';

/** An error whose classes are named as in `'Child > Parent'`, with the fields given. */
export function shaped(classes: string, fields: object = {}) {
  const Class = classes.split(' > ').reduceRight((Parent, name) => ({ [name]: class extends Parent {} })[name], Error);
  return Object.assign(new Class(), fields);
}

export const plain = (message: string, fields: object = {}) => Object.assign(new Error(message), fields);

export const wrap = (cause: unknown) => new Error('lookup failed', { cause });

/** The wait before a retry repeats a call that throws `error`, or undefined if it does not repeat it. */
export async function waitAfter(error: unknown, options: object = {}) {
  const retry = new Retry(
    'r',
    { maxAttempts: 2, waitDuration: 0, ...options },
    applicationEnvironment({ skipsWaits: true }),
  );
  const events = eventsOf(retry);
  await rejectionOf(retry.execute(throwing(error)));
  return events.find(({ type }) => type === 'RETRY')?.waitMs;
}

export const isRetried = async (error: unknown, options: object = {}) =>
  (await waitAfter(error, options)) !== undefined;

/** Whether a breaker counts a call that throws `error` as failed. */
export async function isRecorded(error: unknown, options: object = {}) {
  const breaker = new CircuitBreaker('c', options, applicationEnvironment());
  const events = eventsOf(breaker);
  await rejectionOf(breaker.execute(throwing(error)));
  return events.some(({ type }) => type === 'ERROR');
}
