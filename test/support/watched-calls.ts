import { setImmediate } from 'node:timers/promises';
import type { CallContext } from 'nestjs-seawall/core';

/** Lets every promise that can settle do so. */
export const settle = (): Promise<void> => setImmediate();

export const PENDING = { pending: true };

/** A live view of a call: `{ pending: true }`, then `{ value }` or `{ error }`. */
export function watch(call: PromiseLike<unknown>) {
  const view: { pending?: true; value?: unknown; error?: unknown } = { pending: true };
  const end = (outcome: object) => {
    delete view.pending;
    Object.assign(view, outcome);
  };
  call.then(
    (value) => end({ value }),
    (error) => end({ error }),
  );
  return view;
}

/** What the call rejects with. It fails the test if the call succeeds. */
export function rejectionOf(call: PromiseLike<unknown>) {
  return call.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}.`)),
    (error) => error,
  );
}

/** What `action` throws. It fails the test if nothing is thrown. */
export function thrownBy(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, but none was thrown.');
}

/** A function that throws `error`. */
export const throwing = (error: unknown) => (): never => {
  throw error;
};

/** Work that never ends. */
export const hang = (): Promise<never> => new Promise(() => undefined);

/** A body whose runs the test ends by hand, through `runs`. */
export function heldWork() {
  const runs: { context: CallContext; resolve(value?: unknown): void; reject(error: unknown): void }[] = [];
  const body = (context: CallContext) => new Promise((resolve, reject) => runs.push({ context, resolve, reject }));
  return { body, runs };
}

/** A body that throws the errors and returns the other values among `steps` in turn, and then repeats the last. */
export function inTurn(...steps: unknown[]) {
  const body = async () => {
    const step = steps[Math.min(body.runs++, steps.length - 1)];
    if (step instanceof Error) throw step;
    return step;
  };
  body.runs = 0;
  return body;
}

/** A list that fills with the events of a policy or registry. */
export function eventsOf<E>(source: { events: { onEvent(listener: (event: E) => unknown): unknown } }): E[] {
  const events: E[] = [];
  source.events.onEvent((event) => events.push(event));
  return events;
}
