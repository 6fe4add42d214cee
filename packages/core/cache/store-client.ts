import { hasMethod, propertyOf } from '../errors/text.js';
import type { CacheStore } from './options.js';
import { NAMESPACE } from './stored-format.js';

const callOn = (object: unknown, method: string, ...args: unknown[]): unknown =>
  (object as Record<string, (...args: unknown[]) => unknown>)[method]!(...args);

/** The `set` of node-redis and of ioredis takes no time as its third argument. These do what ours means. */
const EXPIRING_SETS = ['pSetEx', 'psetex'];

/** The Keyvs behind a cache-manager cache, or else the store itself. */
function tiersOf(store: CacheStore): unknown[] {
  const tiers = propertyOf(store, 'stores');
  return Array.isArray(tiers) ? tiers : [store];
}

/** A Keyv whose `getMany` is one request, and finds just what its `get` would. */
function readsMany(keyv: unknown): boolean {
  const prototype = Object.getPrototypeOf(keyv) as object | null;
  return (
    hasMethod(propertyOf(keyv, 'store'), 'getMany') &&
    Object.hasOwn(prototype ?? {}, 'getMany') &&
    !Object.hasOwn(keyv as object, 'get') &&
    // Only `get` and `set` leave out a prefix that the key begins with already.
    propertyOf(keyv, 'namespace') !== NAMESPACE
  );
}

/** Makes every kind of store read several keys, expire what it is given, and throw when it fails. */
export class StoreClient {
  private static readonly known = new WeakMap<CacheStore, StoreClient>();
  private readonly expiringSet: string | undefined;
  private readonly onlyTier: unknown;
  /** Keyv answers a failed command as if it had found or done nothing, and tells only its listeners. */
  private lastHidden: { readonly error: unknown } | undefined = undefined;

  /** One for all the caches of a store, which so gets one listener. */
  static of(store: CacheStore): StoreClient {
    let client = this.known.get(store);
    if (!client) this.known.set(store, (client = new StoreClient(store)));
    return client;
  }

  private constructor(private readonly store: CacheStore) {
    const tiers = tiersOf(store);
    this.onlyTier = tiers.length === 1 ? tiers[0] : undefined;
    this.expiringSet = EXPIRING_SETS.find((name) => hasMethod(store, name));
    for (const tier of this.expiringSet ? [] : tiers)
      if (hasMethod(tier, 'on')) callOn(tier, 'on', 'error', (error: unknown) => (this.lastHidden = { error }));
  }

  /** The text under each key. A failed read must not pass for an absent key, which may mean "never invalidated". */
  async get(keys: string[]): Promise<(string | undefined)[]> {
    const { store, onlyTier, lastHidden } = this;
    const together = onlyTier !== undefined && readsMany(onlyTier);
    const found = await (together ? callOn(onlyTier, 'getMany', keys) : Promise.all(keys.map((key) => store.get(key))));
    const texts = keys
      .map((_, i) => propertyOf(found, String(i)))
      .map((it) => (typeof it === 'string' ? it : undefined));
    // One request fails as a whole, so if it found anything, the error was another's.
    if (together ? texts.every((text) => text === undefined) : texts.includes(undefined))
      this.throwIfFailed(lastHidden);
    return texts;
  }

  async set(key: string, text: string, ms: number): Promise<void> {
    const { store, expiringSet, lastHidden } = this;
    const taken = await (expiringSet ? callOn(store, expiringSet, key, ms, text) : store.set(key, text, ms));
    this.throwIfFailed(lastHidden);
    if (taken === false) throw new Error('The store did not take the value');
  }

  async delete(key: string): Promise<void> {
    const { store, lastHidden } = this;
    await ('del' in store ? store.del(key) : store.delete(key));
    this.throwIfFailed(lastHidden);
  }

  private throwIfFailed(before: StoreClient['lastHidden']): void {
    if (this.lastHidden !== before) throw this.lastHidden!.error;
  }
}
