import { describeError } from '../errors/text.js';
import type { Scheduler } from '../time/scheduler.js';
import type { EntryAddress } from './address.js';
import { lifetimeOf, type CacheConfig, type CacheStore } from './options.js';
import type { Entry } from './slots.js';
import { entryKey, entryText, generationKey, newGeneration, parseEntry, type Generation } from './stored-format.js';

const HOUR = 3_600_000;
/** Even an `unlimited` entry leaves the store in the end. */
const LONGEST_STAY = 30 * 24 * HOUR;
/** A store that did not answer in time is asked once in this long, so that other calls do not wait for it. */
const REST_MS = 1000;
const MOST_OWED = 10_000;

/** What a link needs of its cache. */
export interface LinkOwner {
  readonly name: string;
  readonly scheduler: Scheduler;
  readonly config: CacheConfig;
  storeFailed(error: unknown): void;
  advise(topic: string, advice: string): void;
}

/** What the store had. A run may write only under the generation that was read before it began. */
export interface Reading {
  readonly entry: Entry | undefined;
  readonly generation: Generation;
  readonly at: number;
}

/**
 * A cache's way to its store. No method rejects, or takes longer than `storeTimeout`.
 *
 * Invalidating gives a key a new generation, and an entry counts only under the generation that it names. So a
 * write that comes late, from any replica, brings nothing back, and the store needs no atomic step.
 */
export class StoreLink {
  /** Keys whose invalidation the store has not confirmed, each with the number of the latest one. */
  private readonly owed = new Map<string, number>();
  private invalidations = 0;
  private restUntil = -Infinity;
  private failing = false;
  /** A generation must outlast the entries that were written before a reload shortened the periods. */
  private longestStayMs = 0;

  constructor(
    readonly store: CacheStore,
    private readonly cache: LinkOwner,
  ) {}

  reconfigured(): void {
    this.longestStayMs = Math.max(this.longestStayMs, this.stayMs);
  }

  /** Gives undefined if the store did not say. */
  read(address: EntryAddress): Promise<Reading | undefined> {
    const { store, cache } = this;
    const at = cache.scheduler.clock.now();
    if (at < this.restUntil) return Promise.resolve(undefined);
    if (this.restUntil !== -Infinity) this.restUntil = at + REST_MS;
    const marker = generationKey(cache.name, address.key);
    return this.ask(async () => {
      if (this.owed.has(marker)) await this.renew(marker);
      const [given, text] = await Promise.all([store.get(marker), store.get(entryKey(cache.name, address))]);
      const generation = typeof given === 'string' ? given : '';
      return { entry: parseEntry(text, generation, cache.scheduler.clock.now()), generation, at };
    });
  }

  async write(address: EntryAddress, entry: Entry, { generation, at }: Reading): Promise<void> {
    const { store, cache } = this;
    // The generation that an invalidation has set meanwhile must outlast this entry.
    if (entry.storedAt - at > HOUR) return;
    let text: string;
    try {
      text = entryText(entry, generation);
    } catch (error) {
      cache.advise('value', `cannot keep a value in its store: ${(error as Error).message}. Return plain data.`);
      cache.storeFailed(error);
      // The value before it must not go on answering.
      await this.ask(() => this.remove(address));
      return;
    }
    await this.ask(async () => {
      if ((await store.set(entryKey(cache.name, address), text, this.stayMs)) === false)
        throw new Error('The store did not take the value');
    });
  }

  /** Ends the entries that `address.key` has in every keyspace. Says whether the store has confirmed that. */
  async invalidate(address: EntryAddress): Promise<boolean> {
    const marker = generationKey(this.cache.name, address.key);
    this.owed.set(marker, ++this.invalidations);
    if (this.owed.size > MOST_OWED) this.owed.delete(this.owed.keys().next().value!);
    return (await this.ask(() => Promise.all([this.renew(marker), this.remove(address)]))) !== undefined;
  }

  private get stayMs(): number {
    return Math.ceil(Math.min(lifetimeOf(this.cache.config), LONGEST_STAY));
  }

  private async remove(address: EntryAddress): Promise<void> {
    const { store } = this;
    const key = entryKey(this.cache.name, address);
    await ('del' in store ? store.del(key) : store.delete(key));
  }

  /**
   * Keyv and cache-manager hide a failed write, so the generation is read back. Another replica's may have
   * overtaken it. That will do as well, once a second round has shown that the generation does change.
   */
  private async renew(marker: string): Promise<void> {
    const { store, owed } = this;
    const number = owed.get(marker);
    let before: unknown;
    for (let round = 0; round < 2; round++) {
      const stayMs = this.longestStayMs + HOUR;
      const generation = newGeneration(this.cache.scheduler.clock.now() + stayMs);
      await store.set(marker, generation, stayMs);
      const after = await store.get(marker);
      if (after === generation || (typeof before === 'string' && typeof after === 'string' && after !== before)) {
        if (owed.get(marker) === number) owed.delete(marker);
        return;
      }
      before = after;
    }
    throw new Error('The store did not take an invalidation');
  }

  private ask<T>(question: () => Promise<T>): Promise<T | undefined> {
    const { scheduler, config } = this.cache;
    return new Promise((resolve) => {
      let late = false;
      const giveUp = (stopped: boolean): void => {
        late = true;
        resolve(undefined);
        if (stopped) return;
        this.restUntil = scheduler.clock.now() + REST_MS;
        this.failed(new Error(`The store did not answer within ${config.storeTimeout} ms`));
      };
      const timer = scheduler.setTimer(giveUp, config.storeTimeout, true);
      question().then(
        (answer) => {
          timer.cancel();
          resolve(answer);
          if (!late) this.answered();
        },
        (error: unknown) => {
          timer.cancel();
          resolve(undefined);
          if (!late) this.failed(error);
        },
      );
    });
  }

  private failed(error: unknown): void {
    this.failing = true;
    this.cache.advise('store', `goes on without its store whenever that fails. It did with ${describeError(error)}.`);
    this.cache.storeFailed(error);
  }

  private answered(): void {
    this.restUntil = -Infinity;
    if (!this.failing) return;
    this.failing = false;
    void this.settleOwed();
  }

  /** One at a time, and no further than the next failure. */
  private async settleOwed(): Promise<void> {
    for (const marker of [...this.owed.keys()]) {
      if (this.failing || this.cache.scheduler.closing) return;
      if (this.owed.has(marker)) await this.ask(() => this.renew(marker));
    }
  }
}
