import { isObservable, Subject, takeUntil } from 'rxjs';
import { SharedCall, Unshareable, type CallFrame } from '../../core/index.js';

/** Whether a cache makes this attempt, for all its callers. Then nothing may go straight to one of them. */
export const isShared = (frame: CallFrame): boolean => frame.call instanceof SharedCall;

const notSingle = (emitted: string): Unshareable =>
  new Unshareable(
    `an Observable that emits ${emitted}. It must emit one and complete; toArray() makes any finite one do so`,
  );

/** What a shared attempt gives for a method's result: an Observable stands for its only value. */
export function wholeResult(result: unknown, frame: CallFrame): unknown {
  if (!isObservable(result)) return result;
  if (frame.cancelled) return undefined;
  return new Promise((resolve, reject) => {
    const stop = new Subject<void>();
    const values: unknown[] = [];
    frame.teardown = () => stop.next();
    result.pipe(takeUntil(stop)).subscribe({
      next: (value) => values.push(value) > 1 && stop.next(),
      error: reject,
      complete: () =>
        resolve(values.length === 1 ? values[0] : notSingle(values.length ? 'several values' : 'no value')),
    });
  });
}
