import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { NamedPolicy } from '../policy/named-policy.js';
import { addressOf, givenKey, WHOLE_CACHE, type EntryAddress, type CacheKey, type Keyspace } from './address.js';
import { CacheEvents, type CacheEvent } from './events.js';
import { cachePattern, lifetimeOf, type CacheConfig, type CacheOptions } from './options.js';
import { asMistake } from './shared-run.js';
import { Slot } from './slot.js';
import { Slots } from './slots.js';
import { StoreLink } from './store-link.js';

/** Each call is one of a hit, a stale hit, a miss or a merged call. */
export interface CacheMetrics {
  /** Calls that a fresh value answered. */
  readonly hits: number;
  /** Calls that a stale value answered while it was refreshed. */
  readonly staleHits: number;
  /** Calls that started a run. */
  readonly misses: number;
  /** Calls that joined a run. */
  readonly mergedCalls: number;
  /** Calls that got the last good value after their run had failed. */
  readonly rescuedCalls: number;
  readonly failedRuns: number;
  readonly storeErrors: number;
  /** Values that were dropped because of `maxEntries`. */
  readonly evictions: number;
  /** Values in this process's memory now. */
  readonly entries: number;
}

const noCalls = () => ({
  hits: 0,
  staleHits: 0,
  misses: 0,
  mergedCalls: 0,
  rescuedCalls: 0,
  failedRuns: 0,
  storeErrors: 0,
  evictions: 0,
});

/**
 * Merges concurrent calls, answers from recent values, and falls back on the last good one. `execute` needs a `key`.
 * Callers get the same object, so they must not change it.
 */
export class Cache extends NamedPolicy<CacheConfig, CacheEvent, CacheEvents> {
  /** @internal */
  readonly slots = new Slots<Slot>();
  private counts = noCalls();
  private link: StoreLink | undefined = undefined;
  /** A cache that keeps nothing uses its store only to invalidate what it kept before, or other replicas keep. */
  private usesStore = false;
  private readonly advised = new Set<string>();

  constructor(name: string, options: CacheOptions = {}, environment: PolicyEnvironment = {}) {
    super(cachePattern, CacheEvents, name, options, environment);
    this.reconfigured();
  }

  get metrics(): CacheMetrics {
    return { ...this.counts, entries: this.slots.kept };
  }

  /** Forgets the counts, and the values in memory. What is in a store stays. */
  reset(): void {
    this.counts = noCalls();
    this.closeSlots();
  }

  /**
   * Drops the entry of a key, for every method that uses this cache. A method's arguments are given as a list.
   * A run that began earlier does not bring it back. Resolves to false if the store has not confirmed it.
   */
  async invalidate(key: CacheKey): Promise<boolean> {
    return this.invalidateAt({ keyspace: WHOLE_CACHE, key: givenKey(key, this.label) });
  }

  /** @internal */
  async invalidateAt(address: EntryAddress): Promise<boolean> {
    const link = address.keyspace.name === undefined ? undefined : this.link;
    // A store invalidates a key in all its keyspaces, and the copies here must agree with it.
    const everywhere = link !== undefined || address.keyspace === WHOLE_CACHE;
    for (const slot of this.slots.withKey(address.key))
      if (everywhere || slot.keyspace === address.keyspace) slot.close();
    const confirmed = link?.invalidate(address);
    if (this.events.wants('INVALIDATED')) this.emit({ type: 'INVALIDATED' });
    return confirmed ?? true;
  }

  /** @internal `locate` gives the address of a call's entry, or throws if the call can have none. */
  run(frame: CallFrame, next: Step, locate: typeof addressOf = addressOf): Promise<unknown> {
    let address: EntryAddress;
    try {
      address = locate(frame.call, this.label);
    } catch (error) {
      return Promise.reject(asMistake(frame.call, error));
    }
    if (frame.cancelled) return Promise.reject(frame.reason);
    const slot = this.slots.find(address) ?? this.slots.add(new Slot(this, address, this.linkFor(address.keyspace)));
    return slot.answer(frame, next);
  }

  /** @internal */
  override retire(): void {
    this.closeSlots();
  }

  /** @internal */
  countHit(ageMs: number, stale: boolean): void {
    if (stale) this.counts.staleHits++;
    else this.counts.hits++;
    if (this.events.wants('HIT')) this.emit({ type: 'HIT', ageMs, stale });
  }

  /** @internal */
  countMiss(merged: boolean): void {
    this.counts[merged ? 'mergedCalls' : 'misses']++;
    if (this.events.wants('MISS')) this.emit({ type: 'MISS', merged });
  }

  /** @internal */
  countRescue(ageMs: number, error: unknown): void {
    this.counts.rescuedCalls++;
    if (this.events.wants('STALE_IF_ERROR')) this.emit({ type: 'STALE_IF_ERROR', ageMs, error });
  }

  /** @internal */
  countFailure(error: unknown): void {
    this.counts.failedRuns++;
    if (this.events.wants('ERROR')) this.emit({ type: 'ERROR', error });
  }

  /** @internal */
  storeFailed(error: unknown): void {
    this.counts.storeErrors++;
    if (this.events.wants('STORE_ERROR')) this.emit({ type: 'STORE_ERROR', error });
  }

  /** @internal Logs one piece of advice on each topic. */
  advise(topic: string, advice: string): void {
    if (!this.advised.has(topic)) this.logger.warn(`${this.label} ${advice} This is logged once.`);
    this.advised.add(topic);
  }

  /** @internal */
  makeRoom(): void {
    while (this.slots.kept > this.config.maxEntries) {
      this.slots.leastRecentlyUsed!.evict();
      this.counts.evictions++;
    }
  }

  /** @internal Values stay, and are judged by the new periods, unless they are now kept somewhere else. */
  protected reconfigured(): void {
    const { store } = this.config;
    const before = this.usesStore && this.link;
    if (store !== this.link?.store) this.link = store && new StoreLink(store, this);
    this.link?.reconfigured();
    this.usesStore = store !== undefined && lifetimeOf(this.config) > 0;
    if (before !== (this.usesStore && this.link)) this.closeSlots();
    this.makeRoom();
  }

  private linkFor({ name, nameless }: Keyspace): StoreLink | undefined {
    if (!this.usesStore) return undefined;
    if (name !== undefined) return this.link;
    this.advise(
      'keyspace',
      `keeps some values in memory and not in its store: other replicas could not recognise ${nameless}.`,
    );
    return undefined;
  }

  private closeSlots(): void {
    for (const slot of this.slots.all()) slot.close();
  }
}
