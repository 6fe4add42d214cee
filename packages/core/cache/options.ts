import { hasMethod } from '../errors/text.js';
import type { ErrorMatcher, Predicate } from '../failures/matching.js';
import type { Duration } from '../options/duration.js';
import { commonOptions, type CommonOptions, type Resolved } from '../options/shared-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

/** A Keyv, a cache-manager cache, or anything else that keeps text for some milliseconds. */
export type CacheStore = {
  get(key: string): unknown;
  set(key: string, value: string, ttlMs: number): unknown;
} & ({ delete(key: string): unknown } | { del(key: string): unknown });

export interface CacheOptions extends CommonOptions {
  /** How long a value answers calls by itself. With 0, only concurrent calls share a result. The three periods take 'unlimited'. @default 0 */
  ttl?: Duration;
  /** For how long after `ttl` the value answers when the call fails or is refused. @default 0 */
  staleIfError?: Duration;
  /** The failures that `staleIfError` answers for, such as `['transient']`. @default all but a denial, such as a 403 or 404 */
  staleFor?: readonly ErrorMatcher[];
  /** For how long after `ttl` the value still answers at once, while it is refreshed. @default 0 */
  staleWhileRevalidate?: Duration;
  /** Whether a result is kept. One that is not still goes to its callers, and the value before it stays. @default all are */
  keepIf?: Predicate;
  /** Change it when the shape of the values changes. Only values of the same version are used. @default none */
  version?: string | number;
  /** How many values are kept in memory. The least recently used makes room. @default 1000 */
  maxEntries?: number;
  /** How long a run takes on further callers. A later call starts a new one. @default '30s' */
  shareFor?: Duration;
  /** Where the values are kept. @default this process's memory */
  store?: CacheStore;
  /** How long a call waits for the store before it counts as a miss. @default 250 */
  storeTimeout?: Duration;
}

export type CacheConfig = Resolved<
  CacheOptions,
  Record<'ttl' | 'staleIfError' | 'staleWhileRevalidate' | 'shareFor' | 'storeTimeout', number> &
    Pick<CacheOptions, 'store' | 'staleFor' | 'keepIf'> & { version?: string }
>;

/** For how long a value can be of any use. */
export const lifetimeOf = ({ ttl, staleIfError, staleWhileRevalidate }: CacheConfig): number =>
  ttl + Math.max(staleIfError, staleWhileRevalidate);

const period = { type: 'duration', default: 0, min: 0, unlimited: true } as const;

export const cachePattern: Pattern<CacheConfig> = {
  key: 'cache',
  title: 'Cache',
  aspectOrder: INNERMOST - 6,
  options: {
    ttl: {
      ...period,
      description: 'How long a value answers calls by itself. With 0, only concurrent calls share a result.',
    },
    staleIfError: {
      ...period,
      description: 'For how long after `ttl` the value answers when the call fails or is refused.',
    },
    staleFor: {
      type: 'errors',
      description:
        'The failures that `staleIfError` answers for, such as `transient`. Unless set, all but a denial, such as a 403 or 404.',
    },
    staleWhileRevalidate: {
      ...period,
      description: 'For how long after `ttl` the value still answers at once, while it is refreshed.',
    },
    keepIf: {
      type: 'function',
      description:
        'Whether a result is kept. One that is not still goes to its callers, and the value before it stays.',
    },
    version: {
      type: 'string',
      numeric: true,
      description: 'Change it when the shape of the values changes. Only values of the same version are used.',
    },
    maxEntries: {
      type: 'integer',
      default: 1000,
      min: 1,
      max: 10_000_000,
      description: 'How many values are kept in memory. The least recently used makes room.',
    },
    shareFor: {
      type: 'duration',
      default: 30_000,
      above: 0,
      description: 'How long a run takes on further callers. A later call starts a new one.',
    },
    store: {
      type: 'code',
      expected: 'a Keyv or a cache-manager cache',
      accepts: (value) =>
        hasMethod(value, 'get') && hasMethod(value, 'set') && (hasMethod(value, 'delete') || hasMethod(value, 'del')),
      description: "Where the values are kept, instead of this process's memory.",
    },
    storeTimeout: {
      type: 'duration',
      default: 250,
      above: 0,
      description: 'How long a call waits for the store before it counts as a miss.',
    },
    ...commonOptions,
  },
};
