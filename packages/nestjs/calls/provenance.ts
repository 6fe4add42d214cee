/** Where an object comes from, as far as a cache must know. Objects share entries only if they have the same one. */
export interface Provenance {
  /** The same in every replica and after a restart, and no other provider's. */
  readonly name: string | undefined;
  /** The object serves one request, or one durable tree of them, so its arguments do not say whose call it is. */
  readonly perRequest: boolean;
  /** Other requests' objects may come from the same provider, but it cannot be told that they do. */
  readonly untraced?: boolean;
}

const ofObjects = new WeakMap<object, Provenance>();
const OF_NO_OBJECT: Provenance = { name: undefined, perRequest: false };

/** The provenance of an object that no provider accounts for, which is its alone. */
export function unprovided(self: unknown): Provenance {
  if (self !== Object(self)) return OF_NO_OBJECT;
  let provenance = ofObjects.get(self as object);
  if (!provenance) ofObjects.set(self as object, (provenance = { ...OF_NO_OBJECT }));
  return provenance;
}
