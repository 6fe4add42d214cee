import { describeError } from '../errors/text.js';
import type { EntryAddress, Keyspace } from './address.js';
import { Invalidations } from './invalidations.js';
import { lifetimeOf, type CacheStore } from './options.js';
import type { Entry, View } from './rules.js';
import { StoreClient } from './store-client.js';
import { StoreWatch, type WatchOwner } from './store-watch.js';
import { entryText, parseEntry, StoreKeys, type Generations } from './stored-format.js';

const HOUR = 3_600_000;
/** Even an `unlimited` entry leaves the store in the end. */
const LONGEST_STAY = 30 * 24 * HOUR;

/** What a link needs of its cache. */
export interface LinkOwner extends WatchOwner {
  readonly name: string;
  storeFailed(error: unknown): void;
  advise(topic: string, advice: string): void;
}

/** What the store had. A run may write only under the generations that were read before it began. */
export interface Reading extends View {
  readonly generations: Generations;
  readonly at: number;
}

export const UNREAD: Reading = { entry: undefined, stamp: undefined, generations: ['', '', ''], at: -Infinity };

/**
 * A cache's way to its store. No method rejects, and no request is waited for longer than `storeTimeout`.
 *
 * Invalidating gives a key, an owner or the cache a new generation, and an entry counts only under those that it
 * names. So a write that comes late, from any replica, brings nothing back, and the store needs no atomic step.
 */
export class StoreLink {
  private readonly client: StoreClient;
  private readonly watch: StoreWatch;
  private readonly invalidations: Invalidations;
  private keys: StoreKeys;
  /** A generation must outlast the entries that were written before a reload shortened the periods. */
  private longestStayMs = 0;
  private announcedAt = -Infinity;

  constructor(
    readonly store: CacheStore,
    private readonly cache: LinkOwner,
  ) {
    const failed = (error: unknown): void => {
      cache.advise('store', `goes on without its store whenever that fails. It did with ${describeError(error)}.`);
      cache.storeFailed(error);
    };
    this.client = StoreClient.of(store);
    this.keys = new StoreKeys(cache.name, cache.config.version);
    this.watch = new StoreWatch(cache, failed, () => void this.invalidations.catchUp());
    const everything = { key: this.keys.ofCache, stayMs: LONGEST_STAY + HOUR };
    this.invalidations = new Invalidations(this.client, this.watch, cache.scheduler, everything);
  }

  reconfigured(): void {
    const { name, config } = this.cache;
    this.longestStayMs = Math.max(this.longestStayMs, this.stayMs);
    this.announcedAt = -Infinity;
    if (config.version !== this.keys.version) this.keys = new StoreKeys(name, config.version);
  }

  async read(address: EntryAddress): Promise<Reading> {
    const { clock } = this.cache.scheduler;
    const keys = this.keys.of(address);
    const owed = this.invalidations.owedAmong(keys);
    if (owed && !(await owed)) return UNREAD;
    const at = clock.now();
    const texts = await this.watch.ask(() => this.client.get(keys));
    if (!texts) return UNREAD;
    if (at >= this.announcedAt + HOUR) this.announceStay(at);
    const generations = [texts[1] ?? '', texts[2] ?? '', texts[3] ?? ''] as const;
    return { entry: parseEntry(texts[0], generations, clock.now()), stamp: generations.join(), generations, at };
  }

  async write(address: EntryAddress, entry: Entry, { generations, at }: Reading): Promise<void> {
    const { cache, client, watch } = this;
    // The generation that an invalidation has set meanwhile must outlast this entry.
    if (entry.storedAt - at > HOUR) return;
    const [key] = this.keys.of(address);
    let text: string;
    try {
      text = entryText(entry, generations);
    } catch (error) {
      cache.advise('value', `cannot keep a value in its store: ${(error as Error).message}. Return plain data.`);
      cache.storeFailed(error);
      // The value before it must not go on answering.
      return watch.ask(() => client.delete(key));
    }
    return watch.ask(() => client.set(key, text, this.stayMs));
  }

  /** Ends the entries that `address.key` has in every keyspace. Says whether the store has confirmed that. */
  invalidate(address: EntryAddress, asked = true): Promise<boolean> {
    const { keys } = this;
    const marker = { key: keys.of(address)[1], stayMs: this.longestStayMs + HOUR, stayKey: keys.ofStay };
    return this.invalidations.add({ ...marker, entries: keys.ofEntries(address) }, asked);
  }

  /** The same after a denial, which nobody waits for. */
  drop(address: EntryAddress): void {
    void this.invalidate(address, false);
  }

  /** Ends the entries of a keyspace, or all. There are few such generations, so they outlast any settings. */
  invalidateAll(keyspace: Keyspace): Promise<boolean> {
    return this.invalidations.add({ key: this.keys.ofOwner(keyspace), stayMs: LONGEST_STAY + HOUR }, true);
  }

  /**
   * A deployment with shorter periods cannot delete this version's entries, so it must know how long a generation has
   * to last. Each lasts an hour anyway.
   */
  private announceStay(now: number): void {
    const { client, keys } = this;
    const stayMs = this.longestStayMs + HOUR;
    this.announcedAt = now;
    if (keys.version === undefined || this.longestStayMs <= HOUR) return;
    const announce = async (): Promise<boolean> => {
      const [longest] = await client.get([keys.ofStay]);
      if (!(Number(longest) > stayMs)) await client.set(keys.ofStay, String(stayMs), stayMs + HOUR);
      return true;
    };
    void this.watch.ask(announce).then((done) => done ?? (this.announcedAt = -Infinity));
  }

  private get stayMs(): number {
    return Math.ceil(Math.min(lifetimeOf(this.cache.config), LONGEST_STAY));
  }
}
