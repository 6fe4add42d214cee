import { isObject, itemsOf, propertyOf } from './text.js';

/** Walks stop after this many errors, which also ends chains that getters make up as they go. */
export const MOST_ERRORS = 64;

/** Where clients that are older than `cause`, or ignore it, keep the error that they wrap. */
const OTHER_NAMES_FOR_CAUSE = [
  'driverError',
  'original',
  'originalError',
  'nativeError',
  'networkError',
  'lastError',
  'innerError',
  'innerException',
  'inner',
  'wrappedError',
  'sourceError',
  'previous',
  'jse_cause',
  'error',
  'err',
  'detail',
  'reason',
];

const looksLikeError = (value: unknown): boolean =>
  isObject(value) && (typeof propertyOf(value, 'message') === 'string' || propertyOf(value, 'code') !== undefined);

/** What an error wraps directly: its `cause`, and errors that it keeps under other names. */
export function causesOf(error: unknown): unknown[] {
  const cause = propertyOf(error, 'cause');
  const causes: unknown[] = cause === undefined || cause === null ? [] : [cause];
  for (const name of OTHER_NAMES_FOR_CAUSE) {
    const other = propertyOf(error, name);
    if (looksLikeError(other) && !causes.includes(other)) causes.push(other);
  }
  return causes;
}

/** The members of an `AggregateError` or its like. */
export const membersOf = (error: unknown): unknown[] => itemsOf(propertyOf(error, 'errors'), MOST_ERRORS);

function walk(error: unknown, linked: (error: unknown) => unknown[]): Set<unknown> {
  const found = new Set([error]);
  for (const each of found) {
    for (const next of linked(each)) {
      if (next !== undefined && next !== null && found.size < MOST_ERRORS) found.add(next);
    }
  }
  return found;
}

/** The error, then each `cause` from the direct one to the deepest. */
export function causeChain(error: unknown): Iterable<unknown> {
  return walk(error, (each) => [propertyOf(each, 'cause')]);
}

/** The error and all that it wraps: causes under any name, and the members of an `AggregateError`. */
export function wrappedErrors(error: unknown): Iterable<unknown> {
  return walk(error, (each) => [...causesOf(each), ...membersOf(each)]);
}
