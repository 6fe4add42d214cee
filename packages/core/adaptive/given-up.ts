import { causeChain } from '../errors/causes.js';
import { isObject } from '../errors/text.js';

// An outer Adaptive does not retry what an inner one gave up on, so that layers do not multiply their attempts. The
// error is all that travels between them. One object may be thrown many times, so each note says which call made it.
const notes = new WeakMap<object, { readonly call: number; readonly by: object }>();
let calls = 0;

/** The calls of all instances are numbered in the order they begin. */
export const numberCall = (): number => ++calls;

export const callsSoFar = (): number => calls;

export function noteGivenUp(error: unknown, call: number, by: object): void {
  if (isObject(error)) notes.set(error, { call, by });
}

/** The instances that gave up on the error, or a cause of it, in calls begun since {@link callsSoFar} gave `since`. */
export function whoGaveUp(since: number, error: unknown): object[] {
  if (calls === since) return [];
  return [...causeChain(error)].flatMap((each) => {
    const note = isObject(each) ? notes.get(each) : undefined;
    return note && note.call > since ? [note.by] : [];
  });
}
