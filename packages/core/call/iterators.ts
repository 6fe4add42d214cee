import { hasMethod } from '../errors/text.js';
import { findHeld } from './held-objects.js';

function iteratorIn(value: object): true | null | undefined {
  // A stream shows whether anything is left in it, so `oneShotsIn` is the judge of those.
  if (hasMethod(value, 'pipe') || hasMethod(value, 'getReader')) return null;
  // A collection gives a new iterator each time. The streams of SDKs are async iterable and nothing more.
  const isOne = hasMethod(value, Symbol.iterator) ? hasMethod(value, 'next') : hasMethod(value, Symbol.asyncIterator);
  return isOne || undefined;
}

/** Whether one of `values` is or holds a generator, an iterator or an async iterable, which reading may use up. */
export const holdsIterator = (values: readonly unknown[]): boolean => findHeld(values, iteratorIn) !== undefined;
