// Which failures are not the fault of the item in hand.
import {
  classNamesOf,
  describeError,
  errorDistance,
  failureOf,
  isDeadTransaction,
  isErrorClass,
  isTransient,
  NO_MATCH,
  propertyOf,
  RefusalError,
  ResilienceConfigError,
  ResilienceShutdownError,
  RetryStateFullError,
  RetryVetoedError,
  TimeLimitExceededError,
  wrappedErrors,
  type ErrorMatcher,
} from '../core/index.js';

const REFUSALS = [RefusalError, ResilienceConfigError, ResilienceShutdownError, RetryStateFullError, RetryVetoedError];

/** Whether the error tells of the state of a policy or of the application. No list has an item skipped for that. */
export function isRefusal(error: unknown, processing: boolean): boolean {
  return [...wrappedErrors(error)].some((each) =>
    // An item can be too slow to process. A write that timed out, though, may still land.
    each instanceof TimeLimitExceededError ? !processing : REFUSALS.some((kind) => each instanceof kind),
  );
}

/**
 * The SQLSTATE classes that are about the connection, the transaction, rights, the schema, the statement or the server.
 * Those about data, such as 22 and 23, are missing.
 */
const DATABASE_STATES = /^(08|0A|25|28|3D|3F|40|42|53|55|57|58|XX)[0-9A-Z]{3}$/;
const SQLITE_STATES = /^SQLITE_(BUSY|LOCKED|NOMEM|READONLY|IOERR|CORRUPT|FULL|CANTOPEN|NOTADB|AUTH|PERM|SCHEMA)/;
const SQLITE_SCHEMA_FAULTS = /no such (table|column)|has no column named/;

function isDatabaseFault(error: unknown): boolean {
  const [code, message] = [propertyOf(error, 'code'), propertyOf(error, 'message')];
  if (code === 'SQLITE_ERROR') return typeof message === 'string' && SQLITE_SCHEMA_FAULTS.test(message);
  if (typeof code === 'string' && SQLITE_STATES.test(code)) return true;
  // An application's own code may look like a SQLSTATE, but comes with no severity.
  const state = propertyOf(error, 'sqlState') ?? (propertyOf(error, 'severity') === undefined ? undefined : code);
  return typeof state === 'string' && DATABASE_STATES.test(state);
}

/** Whether the failure is that of a database, a service or the network, which any other item would have met too. */
export function isForeignFailure(error: unknown, processing: boolean): boolean {
  const failure = failureOf(error);
  const wrapped = [...wrappedErrors(error)];
  if (!isTransient(failure)) return isDeadTransaction(error) || wrapped.some(isDatabaseFault);
  // One item can make a service that the processor asks fail, or take too long.
  return !(processing && (failure.status === 500 || wrapped.some((each) => each instanceof TimeLimitExceededError)));
}

const OUTAGE_WORDS =
  /timeout|timelimit|deadlock|unavailable|connection|throttl|ratelimit|toomany|gateway|internalserver/i;

/** Nest's exceptions and users' own have no kind until they are thrown, so their names have to tell. */
const standsForOutage = (name: string): boolean => isTransient(failureOf({ name })) || OUTAGE_WORDS.test(name);

/**
 * Whether `matcher` picks out this very failure: by its code, status or kind, or by a class that stands for nothing
 * else. A predicate, or a class such as `QueryFailedError`, covers bad items and outages alike.
 */
export function namesFailure(matcher: ErrorMatcher, error: unknown): boolean {
  if (typeof matcher === 'function' && !isErrorClass(matcher)) return false;
  if (errorDistance(error, matcher) === NO_MATCH) return false;
  const name = typeof matcher === 'function' ? matcher.name : String(matcher);
  const isClass = typeof matcher === 'function' || [...classNamesOf(error), propertyOf(error, 'name')].includes(name);
  return !isClass || standsForOutage(name);
}

const NOT_FIRST = /must be called before any query|SET TRANSACTION must be first statement/;

/** Whether a statement such as `SET TRANSACTION` failed because its transaction had run another before it. */
export const cameTooLate = (error: unknown): boolean =>
  [...wrappedErrors(error)].some(
    (each) =>
      ['code', 'sqlState'].some((field) => propertyOf(each, field) === '25001') || NOT_FIRST.test(describeError(each)),
  );
