import { propertyOf } from './text.js';

/** Walks stop after this many errors, which also ends chains that getters make up as they go. */
const MOST_ERRORS = 64;

function walk(error: unknown, linked: (error: unknown) => unknown[]): Set<unknown> {
  const found = new Set([error]);
  for (const each of found) {
    for (const next of linked(each)) {
      if (next !== undefined && next !== null && found.size < MOST_ERRORS) found.add(next);
    }
  }
  return found;
}

/** The error, then its causes from the direct one to the deepest. */
export function causeChain(error: unknown): Iterable<unknown> {
  return walk(error, (each) => [propertyOf(each, 'cause')]);
}

/** The error and all that it wraps: causes, and the members of an `AggregateError`. */
export function wrappedErrors(error: unknown): Iterable<unknown> {
  return walk(error, (each) => {
    const members = propertyOf(each, 'errors');
    return [propertyOf(each, 'cause'), ...(Array.isArray(members) ? (members as unknown[]).slice(0, MOST_ERRORS) : [])];
  });
}
