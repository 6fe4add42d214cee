import type { Address } from '../core/index.js';

/** A release that changes what a key holds changes this too, and still reads what it finds under the old one. */
const FORMAT_VERSION = 'v1';

/** By UTF-16 unit, so that even broken surrogates, which UTF-8 would merge, stay apart. */
const escaped = (text: string): string =>
  text.replace(/[^\w.-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Different for any two addresses: the colon cannot come from a name or a key. */
export const idOf = ({ name, key }: Address): string =>
  key === undefined ? escaped(name) : `${escaped(name)}:${escaped(key)}`;

/** The names of the keys. What one script touches has one `{tag}`, and so one slot in a cluster. */
export class Keys {
  readonly root: string;
  /** All breakers share its slot, so that a transition and the news of it are one atomic step. */
  readonly transitions: string;

  constructor(prefix: string) {
    this.root = `${prefix}:${FORMAT_VERSION}:`;
    this.transitions = `${this.root}{breakers}/transitions`;
  }

  circuitBreaker(address: Address): string {
    return `${this.root}{breakers}:${idOf(address)}`;
  }

  /** A limiter's keys share a slot, so that one command can serve many. */
  rateLimiter({ name, key }: Address): string {
    return `${this.root}{limiter:${escaped(name)}}${key === undefined ? '' : `:${escaped(key)}`}`;
  }

  bulkhead(address: Address): string {
    return `${this.root}{bulkhead:${idOf(address)}}`;
  }

  retryIndex(name: string): string {
    return `${this.root}{retry:${escaped(name)}}`;
  }

  retryCounts(name: string, keys: readonly string[]): string[] {
    const index = this.retryIndex(name);
    return keys.map((key) => `${index}:${escaped(key)}`);
  }
}

/** A key in the same slot as `key`, that nothing else uses. */
export const probeKeyBeside = (key: string): string => `${key.slice(0, key.indexOf('}') + 1)}/probe`;
