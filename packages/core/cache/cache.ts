import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import { describeBug } from '../errors/text.js';
import { failureOf } from '../failures/failure-of.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { NamedPolicy } from '../policy/named-policy.js';
import { addressOf, givenKey, WHOLE_CACHE, type EntryAddress, type CacheKey, type Keyspace } from './address.js';
import { CacheEvents, type CacheEvent } from './events.js';
import { MemorySlot } from './memory-slot.js';
import { cachePattern, lifetimeOf, type CacheConfig, type CacheOptions } from './options.js';
import { RefreshPauses } from './refresh-pauses.js';
import { Rescuer } from './rescuer.js';
import { asMistake } from './shared-run.js';
import { Shelf } from './shelf.js';
import type { Slot } from './slot.js';
import { Slots } from './slots.js';
import { StoreLink } from './store-link.js';
import { StoreSlot } from './store-slot.js';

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
  /** Calls that got the last good value after their run had failed, or their time had run out. */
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
  /** @internal */
  pauses = new RefreshPauses(this);
  /** @internal */
  readonly rescuer = new Rescuer(this);
  private readonly shelf = new Shelf(this);
  private counts = noCalls();
  private link: StoreLink | undefined = undefined;
  private readonly advised = new Set<string>();

  constructor(name: string, options: CacheOptions = {}, environment: PolicyEnvironment = {}) {
    super(cachePattern, CacheEvents, name, options, environment);
    this.reconfigured(this.config);
  }

  get metrics(): CacheMetrics {
    return { ...this.counts, entries: this.shelf.size };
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
    return this.invalidateAt([{ keyspace: WHOLE_CACHE, key: givenKey(key, this.label) }]);
  }

  /** As {@link invalidate}, for every key. */
  async invalidateAll(): Promise<boolean> {
    return this.invalidateAllIn(WHOLE_CACHE);
  }

  /** @internal */
  invalidateAt(addresses: readonly EntryAddress[]): Promise<boolean> {
    return this.invalidated(
      addresses.flatMap((address) => {
        const link = this.linkFor(address.keyspace);
        // A store invalidates a key in all its keyspaces, and the slots here must agree with it.
        this.closeWithin(link ? WHOLE_CACHE : address.keyspace, this.slots.withKey(address.key));
        return link?.invalidate(address) ?? [];
      }),
    );
  }

  /** @internal */
  invalidateAllIn(keyspace: Keyspace): Promise<boolean> {
    this.closeWithin(keyspace, this.slots.all());
    const link = this.linkFor(keyspace);
    return this.invalidated(link ? [link.invalidateAll(keyspace)] : []);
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
    if (address.gap === undefined) return this.slotAt(address).answer(frame, next);
    this.adviseOfGap(address.gap);
    this.countMiss(false);
    return next(frame);
  }

  /** @internal */
  slotAt(address: EntryAddress): Slot {
    return this.slots.find(address) ?? this.addSlot(address);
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
  countEviction(): void {
    this.counts.evictions++;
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
  adviseOfGap(gap: string): void {
    this.advise(gap, `has no entry for a call that ${gap}.`);
  }

  /** @internal */
  noteHidden(error: unknown): void {
    if (failureOf(error).kind !== 'bug') return;
    const fix = "To get an old value in outages only, write staleFor: ['transient'].";
    this.advise('bug', `had a run fail with what looks like a bug, which no caller saw: ${describeBug(error)}. ${fix}`);
  }

  /** @internal Values stay, and are judged by the new periods, unless their version or their place has changed. */
  protected reconfigured(previous: CacheConfig): void {
    const { store, version } = this.config;
    if (store !== this.link?.store) this.link = store && new StoreLink(store, this);
    this.link?.reconfigured();
    if (store !== previous.store || version !== previous.version) this.closeSlots();
    this.shelf.review();
  }

  private linkFor({ name }: Keyspace): StoreLink | undefined {
    return name === undefined ? undefined : this.link;
  }

  /** Even a cache that keeps nothing reads its store, since no call may join a run from before an invalidation. */
  private addSlot(address: EntryAddress): Slot {
    const link = this.linkFor(address.keyspace);
    if (link) return this.slots.add(new StoreSlot(this, address, link));
    if (this.link && lifetimeOf(this.config) > 0) {
      const advice = `keeps some values in memory and not in its store: other replicas could not recognise ${address.keyspace.nameless}.`;
      this.advise('keyspace', advice);
    }
    return this.slots.add(new MemorySlot(this, address, this.shelf));
  }

  private async invalidated(confirmations: readonly Promise<boolean>[]): Promise<boolean> {
    if (this.events.wants('INVALIDATED')) this.emit({ type: 'INVALIDATED' });
    return (await Promise.all(confirmations)).every(Boolean);
  }

  private closeWithin(keyspace: Keyspace, slots: readonly Slot[]): void {
    for (const slot of slots) if (keyspace === WHOLE_CACHE || slot.keyspace === keyspace) slot.close();
  }

  private closeSlots(): void {
    this.closeWithin(WHOLE_CACHE, this.slots.all());
    this.pauses = new RefreshPauses(this);
  }
}
