import { AsyncResource } from 'node:async_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { LinkedList, type Link } from '../collections/linked-list.js';
import type { Clock } from '../time/clock.js';
import { lifetimeOf, type CacheConfig } from './options.js';

const SOONEST_SWEEP_MS = 1000;
const LATEST_SWEEP_MS = 60_000;

/** Keeps a sweep's timer from holding on to some request's async context. */
const noRequest = new AsyncResource('SeawallCache');

/** A value's place on a shelf. */
export class Place {
  byUse!: Link<Place>;
  byAge!: Link<Place>;

  constructor(
    readonly storedAt: number,
    /** Told when the shelf lets go of the value. */
    readonly holder: { evict(): void },
  ) {}
}

/** What a shelf needs of its cache. */
export interface ShelfOwner {
  readonly clock: Clock;
  readonly config: CacheConfig;
  countEviction(): void;
}

/** Bounds the values that a cache has in memory, by their number and by their age. */
export class Shelf {
  private readonly byUse = new LinkedList<Place>();
  private readonly byAge = new LinkedList<Place>();
  private sweeper: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly cache: ShelfOwner) {}

  get size(): number {
    return this.byUse.size;
  }

  add(place: Place): void {
    place.byUse = this.byUse.push(place);
    place.byAge = this.byAge.push(place);
    this.sweep(place.storedAt);
  }

  /** Makes it the most recently used. */
  touch(place: Place): void {
    if (this.byUse.last === place.byUse) return;
    this.byUse.remove(place.byUse);
    place.byUse = this.byUse.push(place);
  }

  remove(place: Place): void {
    this.byUse.remove(place.byUse);
    this.byAge.remove(place.byAge);
  }

  /** Applies limits that may have changed. */
  review(): void {
    clearTimeout(this.sweeper);
    this.sweeper = undefined;
    this.sweep(this.cache.clock.now());
  }

  private sweep(now: number): void {
    const { cache, byAge, byUse } = this;
    const expiredUpTo = now - lifetimeOf(cache.config);
    while (byAge.first && byAge.first.value.storedAt <= expiredUpTo) byAge.first.value.holder.evict();
    while (byUse.size > cache.config.maxEntries) {
      byUse.first!.value.holder.evict();
      cache.countEviction();
    }
    if (byAge.first) this.sweeper ??= reviewLater(new WeakRef(this), byAge.first.value.storedAt - expiredUpTo);
  }
}

/** For a cache that gets no more calls. The timer only frees memory, so it is on no policy's clock, and holds nothing. */
function reviewLater(shelf: WeakRef<Shelf>, ms: number): NodeJS.Timeout {
  const delay = Math.min(Math.max(ms, SOONEST_SWEEP_MS), LATEST_SWEEP_MS);
  return noRequest.runInAsyncScope(() => setTimeout(() => shelf.deref()?.review(), delay).unref());
}
