import type { MethodKey } from './annotations.js';
import type { Method } from './signature.js';

/** A function that stands in for a method. */
export interface Interception {
  readonly prototype: object;
  readonly key: MethodKey;
  readonly wrapper: Method;
  /** What the wrapper calls. */
  readonly original: Method;
  /** The method as it was written, which is `original` unless another library's wrapper lies between two of ours. */
  readonly written: Method;
}

type Dispatch = (interception: Interception, self: unknown, args: unknown[]) => unknown;

const interceptions = new WeakMap<object, Map<MethodKey, Interception>>();

/** The outermost of our wrappers on a prototype's own method. */
export function interceptionOf(prototype: object, key: MethodKey): Interception | undefined {
  return interceptions.get(prototype)?.get(key);
}

export function unwrapped(prototype: object, key: MethodKey): Method | undefined {
  return interceptionOf(prototype, key)?.written;
}

/** Nest keeps routes, guards and the like on the function, so a wrapper without them would drop a guard. */
function disguise(wrapper: Method, original: Method): void {
  Object.defineProperties(wrapper, { name: { value: original.name }, length: { value: original.length } });
  Object.assign(wrapper, original);
  for (const key of Reflect.getOwnMetadataKeys(original)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, original), wrapper);
  }
}

/** Returns a stand-in for `original` that hands each call to `dispatch`. */
export function wrap(prototype: object, key: MethodKey, original: Method, dispatch: Dispatch): Method {
  const previous = interceptionOf(prototype, key);
  if (previous?.wrapper === original) return original;
  const wrapper: Method = function (...args) {
    return dispatch(interception, this, args);
  };
  const interception = { prototype, key, wrapper, original, written: previous?.written ?? original };
  disguise(wrapper, original);
  interceptions.set(
    prototype,
    (interceptions.get(prototype) ?? new Map<MethodKey, Interception>()).set(key, interception),
  );
  return wrapper;
}
