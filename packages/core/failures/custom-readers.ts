import { types } from 'node:util';
import { describeValue, propertyOf } from '../errors/text.js';
import { isFailureKind, type Failure, type FailureKind } from './failure.js';
import type { Finding } from './finding.js';
import { isStatus } from './readers/http-answer.js';
import { waitOf } from './wait-hints.js';

/**
 * Reads the errors of a client of your own. It is shown each error and each that it wraps, and returns
 * undefined for those that it does not know.
 */
export type FailureReader = (error: unknown) => Failure | FailureKind | undefined;

let entries: readonly { readonly reader: FailureReader }[] = [];
let asking = false;

/**
 * Has `reader` asked before the built-in readers and those added earlier, in the whole process. A reader
 * that throws changes nothing. Returns a function that removes it.
 */
export function addFailureReader(reader: FailureReader): () => void {
  if (typeof reader !== 'function' || types.isAsyncFunction(reader)) {
    const got = typeof reader === 'function' ? 'an async function' : describeValue(reader);
    throw new TypeError(`addFailureReader needs a function that answers at once, but got ${got}`);
  }
  const entry = { reader };
  entries = [entry, ...entries];
  return () => {
    entries = entries.filter((each) => each !== entry);
  };
}

function findingOf(answer: unknown): Finding | undefined {
  // Nobody else holds such a promise, so its rejection would end the process.
  if (types.isPromise(answer)) answer.catch(() => undefined);
  const kind = typeof answer === 'string' ? answer : propertyOf(answer, 'kind');
  if (!isFailureKind(kind)) return undefined;
  const status = propertyOf(answer, 'status');
  return {
    kind,
    status: isStatus(status) ? status : undefined,
    retryAfterMs: waitOf(propertyOf(answer, 'retryAfterMs')),
  };
}

/** What the users' readers make of an error. A reader that calls `failureOf` gets the built-in reading. */
export function askCustomReaders(error: unknown): Finding | undefined {
  if (asking) return undefined;
  for (const { reader } of entries) {
    asking = true;
    try {
      const finding = findingOf(reader(error));
      if (finding) return finding;
    } catch {
      // The next reader is asked, as if this one did not know the error.
    } finally {
      asking = false;
    }
  }
  return undefined;
}
