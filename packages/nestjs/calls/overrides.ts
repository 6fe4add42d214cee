import { types } from 'node:util';
import { defer, finalize, isObservable } from 'rxjs';
import type { GuardedMethod } from '../model/guarded-method.js';
import { isAsyncGenerator } from '../model/signature.js';

/** For overriding methods: how many of their bodies are running on each object. */
const running = new WeakMap<GuardedMethod, WeakMap<object, number>>();

export function isOverrideRunning(method: GuardedMethod, self: unknown): boolean {
  return (running.get(method)?.get(self as object) ?? 0) > 0;
}

/** Counts `body` as running until its Promise settles, or for as long as its Observable or generator is in use. */
export function runOverride(method: GuardedMethod, self: unknown, body: () => unknown): unknown {
  const counts = running.get(method) ?? new WeakMap<object, number>();
  running.set(method, counts);
  const object = Object(self) as object;
  const enter = (): unknown => counts.set(object, (counts.get(object) ?? 0) + 1);
  const leave = (): unknown => counts.set(object, counts.get(object)! - 1);
  enter();
  try {
    const result = body();
    if (isObservable(result)) {
      return defer(() => {
        enter();
        return result.pipe(finalize(leave));
      });
    }
    if (isAsyncGenerator(result)) {
      return (async function* () {
        enter();
        try {
          return (yield* result) as unknown;
        } finally {
          leave();
        }
      })();
    }
    if (!types.isPromise(result)) return result;
    enter();
    return result.finally(leave);
  } finally {
    leave();
  }
}
