import { hasMethod, propertyOf } from '../errors/text.js';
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

const reads = new WeakMap<object, { count: number }>();

/** An iterator does not show how far it is, so its `next` is covered, once, with one that counts. */
function readsOf(iterator: Iterator<unknown>): { count: number } | undefined {
  const known = reads.get(iterator);
  if (known) return known;
  // Changing an iterator of an array, a Map or a Set would slow every loop over those in the process.
  if (/^(Array|Map|Set|String) Iterator$/.test(String(propertyOf(iterator, Symbol.toStringTag)))) return undefined;
  const counter = { count: 0 };
  const next = iterator.next.bind(iterator);
  const value: typeof next = (...args) => {
    counter.count++;
    return next(...args);
  };
  if (!Reflect.defineProperty(iterator, 'next', { value, writable: true, configurable: true })) return undefined;
  reads.set(iterator, counter);
  return counter;
}

/** If `value` is an iterator, gives a test of whether it has been read since. One that cannot be watched may have been. */
export function watchIterator(value: object): (() => boolean) | undefined {
  if (!hasMethod(value, Symbol.iterator) && !hasMethod(value, Symbol.asyncIterator)) return undefined;
  const counter = readsOf(value as Iterator<unknown>);
  const start = counter?.count;
  return () => !counter || counter.count !== start;
}
