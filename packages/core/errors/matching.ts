import { types } from 'node:util';
import { wrappedErrors } from './causes.js';
import { httpStatusOf } from './http.js';
import { propertyOf } from './text.js';

/** Any class whose instances are thrown. */
export type ErrorClass = abstract new (...args: never[]) => unknown;

/**
 * A function of something thrown or returned. It is typed like a method, so that its parameter may
 * be declared as the type that you expect.
 */
export type Predicate = { test(value: unknown): boolean }['test'];

/**
 * A class (with its subclasses), a class name, an error code such as `'ECONNRESET'`, an HTTP status
 * such as `503` or `'5xx'`, or a predicate.
 */
export type ErrorMatcher = ErrorClass | string | number | Predicate;

/** The distance of an error that does not match. */
export const NO_MATCH = Infinity;

/**
 * An error that was stored and read back has lost its class. Under this key it may list the names
 * of its classes, nearest first, and then it matches them as the original did.
 */
export const CLASS_NAMES = Symbol.for('nestjs-seawall.classNames');

function classesOf(value: unknown): unknown[] {
  const classes: unknown[] = [];
  if (value === null || value === undefined) return classes;
  for (let proto: unknown = Object.getPrototypeOf(value); proto; proto = Object.getPrototypeOf(proto)) {
    classes.push(propertyOf(proto, 'constructor'));
  }
  return classes;
}

/** The names of an error's class and its ancestors, nearest first. */
export function classNamesOf(error: unknown): string[] {
  const stored = propertyOf(error, CLASS_NAMES);
  return Array.isArray(stored) ? stored.map(String) : classesOf(error).map((each) => String(propertyOf(each, 'name')));
}

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

/** Tells a class from a predicate; classes written as plain functions count if they extend `Error`. */
export function isErrorClass(matcher: unknown): matcher is ErrorClass {
  if (typeof matcher !== 'function' || !matcher.prototype) return false;
  return /^class\b|\[native code\]\s*\}$/.test(sourceOf(matcher)) || classNamesOf(matcher.prototype).includes('Error');
}

const orNoMatch = (index: number): number => (index < 0 ? NO_MATCH : index);

function classDistance(error: unknown, errorClass: ErrorClass): number {
  // Each realm has its own Error, TypeError and so on, so built-in classes go by name.
  const byName = propertyOf(error, CLASS_NAMES) !== undefined || propertyOf(globalThis, errorClass.name) === errorClass;
  const index = byName ? classNamesOf(error).indexOf(errorClass.name) : classesOf(error).indexOf(errorClass);
  return index < 0 && error instanceof errorClass ? 0 : orNoMatch(index);
}

/** A range of statuses is wider than one status or the error's own class, but narrower than its parent class. */
const STATUS_RANGE_DISTANCE = 0.5;

function textDistance(error: unknown, text: string): number {
  if (/^[1-5]\d\d$/.test(text)) return errorDistance(error, Number(text));
  if (/^[1-5]xx$/i.test(text)) return String(httpStatusOf(error))[0] === text[0] ? STATUS_RANGE_DISTANCE : NO_MATCH;
  const index = classNamesOf(error).indexOf(text);
  if (index >= 0) return index;
  if (error === text || propertyOf(error, 'name') === text) return 0;
  for (const each of wrappedErrors(error)) if (propertyOf(each, 'code') === text) return 0;
  return NO_MATCH;
}

/** How far `matcher` is from the error: 0 for its own class, 1 for the parent and so on, or {@link NO_MATCH}. */
export function errorDistance(error: unknown, matcher: ErrorMatcher): number {
  if (typeof matcher === 'number') return httpStatusOf(error) === matcher ? 0 : NO_MATCH;
  if (typeof matcher === 'string') return textDistance(error, matcher);
  if (isErrorClass(matcher)) return classDistance(error, matcher);
  return matcher(error) ? 0 : NO_MATCH;
}

export function nearestDistance(error: unknown, matchers: readonly ErrorMatcher[]): number {
  return matchers.reduce<number>((nearest, matcher) => Math.min(nearest, errorDistance(error, matcher)), NO_MATCH);
}

export function matchesAny(error: unknown, matchers: readonly ErrorMatcher[]): boolean {
  return matchers.some((matcher) => errorDistance(error, matcher) !== NO_MATCH);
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
