import { isObject } from '../call/held-objects.js';
import { causeChain } from '../errors/causes.js';

// An outer Adaptive does not retry what an inner one gave up on, so that layers do not multiply their attempts. The
// error is all that travels between them. One object may be thrown many times, so each note says when it was made.
const notes = new WeakMap<object, { readonly number: number; readonly by: object }>();
let count = 0;

export const givenUpSoFar = (): number => count;

export function noteGivenUp(error: unknown, by: { readonly whole: object }): void {
  if (isObject(error)) notes.set(error, { number: ++count, by: by.whole });
}

/** Whether an instance other than `asker` has given up on the error, or a cause of it, since {@link givenUpSoFar} gave `since`. */
export function givenUpSince(since: number, error: unknown, asker: object): boolean {
  if (count === since) return false;
  return [...causeChain(error)].some((each) => {
    const note = isObject(each) ? notes.get(each) : undefined;
    return note !== undefined && note.number > since && note.by !== asker;
  });
}
