import { propertyOf, wrappedErrors, type Predicate } from '../../../core/index.js';

/** A copy of `fn` under another name, which is what listings of a config show. */
export function named<Args extends unknown[], Result>(name: string, fn: (...args: Args) => Result): typeof fn {
  return Object.defineProperty((...args: Args) => fn(...args), 'name', { value: name });
}

/** Tests an error and all that it wraps, since `fetch` and others hide the telling one in `cause`. */
export const wrapping =
  (test: Predicate): Predicate =>
  (error) =>
    [...wrappedErrors(error)].some(test);

export const has =
  (key: string, pattern: RegExp): Predicate =>
  (error) => {
    const value = propertyOf(error, key);
    return typeof value === 'string' && pattern.test(value);
  };

export const anyOf =
  (...tests: Predicate[]): Predicate =>
  (error) =>
    tests.some((test) => test(error));

export const allOf =
  (...tests: Predicate[]): Predicate =>
  (error) =>
    tests.every((test) => test(error));

export const not =
  (test: Predicate): Predicate =>
  (error) =>
    !test(error);

export const hasCode = (pattern: RegExp): Predicate => wrapping(has('code', pattern));
