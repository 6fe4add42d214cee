import { describeValue, type Cache } from '../../core/index.js';
import type { Provenance } from '../calls/provenance.js';
import { lineage, type MethodKey } from '../model/annotations.js';
import { classNameOf } from '../model/members.js';
import { interceptionOf } from '../model/wrapper.js';
import { invalidateCall, keyspaceOf } from '../wiring/cache-stage.js';
import { modelOf } from '../wiring/class-model.js';
import type { Usage } from '../wiring/declarations.js';
import { sourceOf } from './dispatch.js';
import { standalonePolicies } from './standalone-policies.js';

/** `caller` names the function that was given something else than a cached method. */
function cachedMethod(
  caller: string,
  object: object,
  method: MethodKey,
): { usage: Usage; cache: Cache; provenance: Provenance } {
  if (object !== Object(object))
    throw new TypeError(`${caller}() takes the object whose method is cached, but got ${describeValue(object)}.`);
  const isStatic = typeof object === 'function';
  const prototype = isStatic
    ? (lineage(object).find((each) => interceptionOf(each, method)) ?? object)
    : (Object.getPrototypeOf(object) as object);
  const guarded = modelOf(prototype).methods.get(method);
  if (!guarded?.uses.some(({ pattern }) => pattern === 'cache')) {
    const label = `${classNameOf(prototype)}.${String(method)}`;
    throw new TypeError(`${caller}() takes a method that has @Cached, but ${label} has none.`);
  }
  const source = isStatic ? standalonePolicies(prototype) : sourceOf(object);
  const wiring = source.wiringOf(prototype);
  const usage = wiring.usagesOn(guarded).find(({ use }) => use.pattern === 'cache')!;
  const { cache: registry } = wiring.registries;
  const cache = registry.find(usage.instanceName) ?? registry.obtain(usage.instanceName);
  return { usage, cache, provenance: source.provenanceOf(object) };
}

/**
 * Drops what a `@Cached` method of `object` has kept for these arguments. A run that began earlier does not bring
 * it back. It takes effect in this process at once, and resolves to false if the cache's store has not confirmed it.
 */
export async function invalidateCached<T, Name extends keyof T & (string | symbol)>(
  // Inferring T member by member lets `this` be passed, whose own type the compiler cannot look into.
  object: { [K in keyof T]: T[K] } | object,
  method: Name,
  ...args: T[Name] extends (...args: infer Args) => unknown ? Args : never
): Promise<boolean> {
  const { usage, cache, provenance } = cachedMethod('invalidateCached', object, method);
  return invalidateCall(usage, cache, provenance, { self: object, args });
}

/** As {@link invalidateCached}, whatever the arguments were: for every page of a list, say. */
export async function invalidateAllCached<T, Name extends keyof T & (string | symbol)>(
  object: { [K in keyof T]: T[K] } | object,
  method: Name,
): Promise<boolean> {
  const { usage, cache, provenance } = cachedMethod('invalidateAllCached', object, method);
  return cache.invalidateAllIn(keyspaceOf(provenance, usage.method));
}
