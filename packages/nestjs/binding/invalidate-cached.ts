import { describeValue } from '../../core/index.js';
import { lineage } from '../model/annotations.js';
import { classNameOf } from '../model/members.js';
import { interceptionOf } from '../model/wrapper.js';
import { addressIn } from '../wiring/cache-stage.js';
import { modelOf } from '../wiring/class-model.js';
import { sourceOf } from './dispatch.js';
import { standalonePolicies } from './standalone-policies.js';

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
  if (object !== Object(object))
    throw new TypeError(
      `invalidateCached() takes the object whose method is cached, but got ${describeValue(object)}.`,
    );
  const isStatic = typeof object === 'function';
  const prototype = isStatic
    ? (lineage(object).find((each) => interceptionOf(each, method)) ?? object)
    : (Object.getPrototypeOf(object) as object);
  const guarded = modelOf(prototype).methods.get(method);
  if (!guarded?.uses.some(({ pattern }) => pattern === 'cache')) {
    const label = `${classNameOf(prototype)}.${String(method)}`;
    throw new TypeError(`invalidateCached() takes a method that has @Cached, but ${label} has none.`);
  }
  const source = isStatic ? standalonePolicies(prototype) : sourceOf(object);
  const wiring = source.wiringOf(prototype);
  const usage = wiring.usagesOn(guarded).find(({ use }) => use.pattern === 'cache')!;
  const { cache: registry } = wiring.registries;
  const cache = registry.find(usage.instanceName) ?? registry.obtain(usage.instanceName);
  return cache.invalidateAt(addressIn(usage, source.provenanceOf(object), { self: object, args }));
}
