// Version 1 of what a cache keeps in a store. docs/cache-store.md describes it, and every later release must read it.
import { createHash, randomUUID } from 'node:crypto';
import { WHOLE_CACHE, type EntryAddress, type Keyspace } from './address.js';
import type { Entry } from './rules.js';
import { decodeValue, encodeValue } from './value-text.js';

const VERSION = 1;
export const NAMESPACE = 'seawall';

/** What a key, an owner or a cache has had since its last invalidation, and the empty text if it has had none. */
export type Generation = string;

/** Those of an entry's key, of its cache and of its owner. */
export type Generations = readonly [Generation, Generation, Generation];

/** A random id, and the time until which the store is asked to keep it. */
export const newGeneration = (until: number): Generation => `${randomUUID()}@${Math.ceil(until)}`;

/** An entry may outlast the generation that it was written under. One that has gone early may hide an invalidation. */
function holds(generation: unknown, current: Generation, now: number): boolean {
  if (generation === current) return true;
  return current === '' && typeof generation === 'string' && Number(generation.split('@')[1]) <= now;
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

/** A store's keys for one cache. Only the cache's name can be read in them, and nothing means anything to Redis. */
export class StoreKeys {
  /** Holds the generation of the whole cache. */
  readonly ofCache: string;
  /** Holds the longest time for which any version keeps an entry. */
  readonly ofStay: string;
  private readonly prefix: string;
  private readonly owners = new WeakMap<Keyspace, { readonly plain: string; readonly versioned: string }>();

  constructor(
    cacheName: string,
    readonly version: string | undefined,
  ) {
    const name = cacheName.replace(/[^\w.-]/g, (c) => `%${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
    this.prefix = `${NAMESPACE}:v${VERSION}:cache:${name}`;
    this.ofCache = `${this.prefix}:all`;
    this.ofStay = `${this.prefix}:stay`;
  }

  /** Holds the generation of all that a keyspace has. */
  ofOwner(keyspace: Keyspace): string {
    return keyspace === WHOLE_CACHE ? this.ofCache : `${this.ofCache}:${this.owner(keyspace).plain}`;
  }

  /**
   * The key of an entry, and those of its {@link Generations}. Only the first depends on `version`, so that two
   * deployments keep their values apart, and still invalidate each other's.
   */
  of({ key, keyspace }: EntryAddress): [entry: string, ofKey: string, ...wider: string[]] {
    const ofKey = `${this.prefix}:${digest(key)}`;
    const wider = keyspace === WHOLE_CACHE ? [this.ofCache] : [this.ofCache, this.ofOwner(keyspace)];
    return [`${ofKey}:${this.owner(keyspace).versioned}`, ofKey, ...wider];
  }

  /** The keys of an address's entry: in this version, and in a deployment that has none. */
  ofEntries(address: EntryAddress): string[] {
    const [own, ofKey] = this.of(address);
    return [...new Set([own, `${ofKey}:${this.owner(address.keyspace).plain}`])];
  }

  private owner(keyspace: Keyspace): { readonly plain: string; readonly versioned: string } {
    let owner = this.owners.get(keyspace);
    if (!owner) {
      const plain = digest(keyspace.name!).slice(0, 32);
      const versioned = this.version === undefined ? plain : digest(`${plain}:${this.version}`).slice(0, 32);
      this.owners.set(keyspace, (owner = { plain, versioned }));
    }
    return owner;
  }
}

export function entryText({ value, storedAt }: Entry, [generation, ofCache, ofOwner]: Generations): string {
  const wider = { cacheGeneration: ofCache || undefined, ownerGeneration: ofOwner || undefined };
  return JSON.stringify({ version: VERSION, storedAt, generation, ...wider, value: encodeValue(value) });
}

/** Gives undefined for an entry of another generation or format, and for anything that is no entry. */
export function parseEntry(text: string | undefined, current: Generations, now: number): Entry | undefined {
  if (text === undefined) return undefined;
  try {
    const fields = JSON.parse(text) as Record<string, unknown>;
    const { version, storedAt, generation, ownerGeneration = '', cacheGeneration = '', value } = fields;
    const holding = [generation, cacheGeneration, ownerGeneration].every((each, i) => holds(each, current[i]!, now));
    const valid = version === VERSION && holding && typeof storedAt === 'number' && value !== undefined;
    return valid ? { value: decodeValue(value), storedAt } : undefined;
  } catch {
    return undefined;
  }
}
