// Version 1 of what a cache keeps in a store. docs/cache.md describes it, and every later release must read it.
import { createHash, randomUUID } from 'node:crypto';
import type { EntryAddress } from './address.js';
import type { Entry } from './slots.js';
import { decodeValue, encodeValue } from './value-text.js';

const VERSION = 1;

/** What a key has had since its last invalidation, and the empty text if it has had none. */
export type Generation = string;

/** A random id, and the time until which the store is asked to keep it. */
export const newGeneration = (until: number): Generation => `${randomUUID()}@${Math.ceil(until)}`;

/** An entry may outlast the generation that it was written under. One that has gone early may hide an invalidation. */
function holds(generation: unknown, current: Generation, now: number): boolean {
  if (generation === current) return true;
  return current === '' && typeof generation === 'string' && Number(generation.split('@')[1]) <= now;
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Only the cache's name can be read in a key. Nothing in it means anything to Redis, as `:`, `*` and `{` do. */
export function generationKey(cacheName: string, key: string): string {
  const name = cacheName.replace(/[^\w.-]/g, (c) => `%${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `seawall:v${VERSION}:cache:${name}:${digest(key)}`;
}

export const entryKey = (cacheName: string, { key, keyspace }: EntryAddress): string =>
  `${generationKey(cacheName, key)}:${digest(keyspace.name!).slice(0, 32)}`;

export const entryText = ({ value, storedAt }: Entry, generation: Generation): string =>
  JSON.stringify({ version: VERSION, storedAt, generation, value: encodeValue(value) });

/** Gives undefined for an entry of another generation or version, and for anything that is no entry. */
export function parseEntry(text: unknown, current: Generation, now: number): Entry | undefined {
  if (typeof text !== 'string') return undefined;
  try {
    const { version, storedAt, generation, value } = JSON.parse(text) as Record<string, unknown>;
    const valid =
      version === VERSION && holds(generation, current, now) && typeof storedAt === 'number' && value !== undefined;
    return valid ? { value: decodeValue(value), storedAt } : undefined;
  } catch {
    return undefined;
  }
}
