import { types } from 'node:util';
import { isFailureKind, isTransient } from './failure.js';
import type { Finding } from './finding.js';
import { findingOf } from './read-error.js';
import { GRPC_STATUSES } from './readers/grpc.js';
import { readingOf, type ErrorLayer } from './reading.js';
import { wrappedErrors } from '../errors/causes.js';
import { CLASS_NAMES, classesOf, classNamesOf } from '../errors/classes.js';
import { propertyOf } from '../errors/text.js';

export { CLASS_NAMES, classNamesOf };

/** Any class whose instances are thrown. */
export type ErrorClass = abstract new (...args: never[]) => unknown;

/**
 * A function of something thrown or returned. It is typed like a method, so that its parameter may
 * be declared as the type that you expect.
 */
export type Predicate = { test(value: unknown): boolean }['test'];

/**
 * A class (with its subclasses), a class name, an error code such as `'ECONNRESET'`, an HTTP status
 * such as `503` or `'5xx'`, a gRPC status such as `'UNAVAILABLE'`, a kind of failure such as `'timeout'`,
 * `'transient'` for every kind that may pass, or a predicate.
 */
export type ErrorMatcher = ErrorClass | string | number | Predicate;

/** The distance of an error that does not match. */
export const NO_MATCH = Infinity;

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

/** Tells a class from a predicate; classes written as plain functions count if they extend `Error`. */
export function isErrorClass(matcher: unknown): matcher is ErrorClass {
  if (typeof matcher !== 'function' || !matcher.prototype) return false;
  return /^class\b|\[native code\]\s*\}$/.test(sourceOf(matcher)) || classNamesOf(matcher.prototype).includes('Error');
}

/** These rank between the error's own class, at 0, and its parent, at 1: the narrower, the nearer. */
const DISTANCE = { indirect: 0.25, range: 0.5, kind: 0.7, transient: 0.8, plainError: 0.9 };

/** Many clients throw a plain `Error`. Listing that class still means "anything", so it is never the nearest. */
function rankOfClass(index: number, name: string): number {
  if (index < 0) return NO_MATCH;
  return index === 0 && name === 'Error' ? DISTANCE.plainError : index;
}

function classDistance(error: unknown, errorClass: ErrorClass): number {
  // Each realm has its own Error, TypeError and so on, so built-in classes go by name.
  const byName = propertyOf(error, CLASS_NAMES) !== undefined || propertyOf(globalThis, errorClass.name) === errorClass;
  const index = byName ? classNamesOf(error).indexOf(errorClass.name) : classesOf(error).indexOf(errorClass);
  return index < 0 && error instanceof errorClass ? 0 : rankOfClass(index, errorClass.name);
}

/** fetch has codes of its own for what Node's other clients report with these. */
const TWIN_CODES = new Map<string, readonly unknown[]>([
  ['ECONNRESET', ['UND_ERR_SOCKET', 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH']],
  ['ETIMEDOUT', ['UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT']],
]);

/** An error that is held against matchers. It is read at most once, and only if a matcher needs that. */
class Candidate {
  private codes: unknown[] | undefined;

  constructor(
    private readonly error: unknown,
    private finding?: Finding,
  ) {}

  distance(matcher: ErrorMatcher): number {
    if (typeof matcher === 'number') return this.exact('status', matcher);
    if (typeof matcher === 'string') return this.textDistance(matcher);
    if (isErrorClass(matcher)) return classDistance(this.error, matcher);
    return matcher(this.error) ? 0 : NO_MATCH;
  }

  nearest(matchers: readonly ErrorMatcher[]): number {
    return matchers.reduce<number>((nearest, matcher) => Math.min(nearest, this.distance(matcher)), NO_MATCH);
  }

  private read(): Finding {
    return (this.finding ??= readingOf(this.error));
  }

  /** A status that comes from a cause yields to the wrapper's own class. */
  private exact(field: 'status' | 'grpcStatus', value: number | string): number {
    if (this.read()[field] !== value) return NO_MATCH;
    return findingOf(this.error)[field] === value ? 0 : DISTANCE.indirect;
  }

  private textDistance(text: string): number {
    if (/^[1-5]\d\d$/.test(text)) return this.exact('status', Number(text));
    if (/^[1-5]xx$/i.test(text)) return String(this.read().status)[0] === text[0] ? DISTANCE.range : NO_MATCH;
    const { error } = this;
    const index = classNamesOf(error).indexOf(text);
    if (index >= 0) return rankOfClass(index, text);
    if (error === text || propertyOf(error, 'name') === text) return 0;
    this.codes ??= Array.from(wrappedErrors(error), (each) => propertyOf(each, 'code'));
    if (this.codes.includes(text)) return 0;
    if (TWIN_CODES.get(text)?.some((twin) => this.codes!.includes(twin))) return DISTANCE.indirect;
    if (GRPC_STATUSES.includes(text)) return this.exact('grpcStatus', text);
    if (text !== 'transient' && !isFailureKind(text)) return NO_MATCH;
    const { kind } = this.read();
    if (text === kind) return DISTANCE.kind;
    return text === 'transient' && kind && isTransient({ kind }) ? DISTANCE.transient : NO_MATCH;
  }
}

/** How far `matcher` is from the error: 0 for its own class, 1 for the parent and so on, or {@link NO_MATCH}. */
export function errorDistance(error: unknown, matcher: ErrorMatcher): number {
  return new Candidate(error).distance(matcher);
}

export function nearestDistance(error: unknown, matchers: readonly ErrorMatcher[]): number {
  return new Candidate(error).nearest(matchers);
}

/** As {@link nearestDistance}, for one error of a chain, with only the status and kind that hold at its depth. */
export function layerDistance({ error, finding }: ErrorLayer, matchers: readonly ErrorMatcher[]): number {
  return new Candidate(error, finding).nearest(matchers);
}

export function matchesAny(error: unknown, matchers: readonly ErrorMatcher[]): boolean {
  const candidate = new Candidate(error);
  return matchers.some((matcher) => candidate.distance(matcher) !== NO_MATCH);
}

/** Whether the list names this very kind of error, and does not just cover it by an ancestor or a predicate. */
export function namesError(error: unknown, matchers: readonly ErrorMatcher[]): boolean {
  return matchers.some((m) => (typeof m === 'string' || isErrorClass(m)) && errorDistance(error, m) === 0);
}

export function isErrorMatcher(value: unknown): value is ErrorMatcher {
  if (typeof value === 'number') return Number.isInteger(value) && value >= 100 && value <= 599;
  // An async predicate's promise would pass for a match.
  return typeof value === 'function' ? !types.isAsyncFunction(value) : typeof value === 'string' && value !== '';
}
