import { LinkedList, type Link } from '../collections/linked-list.js';
import type { Clock } from '../time/clock.js';
import type { EntryAddress } from './address.js';
import type { CacheConfig } from './options.js';
import { pauseAfter } from './rules.js';
import { Slots } from './slots.js';

interface Pause extends EntryAddress {
  readonly failures: number;
  readonly until: number;
  link?: Link<Pause>;
}

/** The entries whose last refresh failed: the latest `maxEntries`. With a store, no slot lasts long enough to know. */
export class RefreshPauses {
  private readonly pauses = new Slots<Pause>();
  private readonly byAge = new LinkedList<Pause>();

  constructor(private readonly cache: { readonly clock: Clock; readonly config: CacheConfig }) {}

  holds(address: EntryAddress, now: number): boolean {
    return now < (this.pauses.find(address)?.until ?? -Infinity);
  }

  /** `outcome` is the refresh's error, or the result that was not kept. */
  begin({ key, keyspace }: EntryAddress, outcome: unknown): void {
    const { clock, config } = this.cache;
    const failures = (this.end({ key, keyspace })?.failures ?? 0) + 1;
    const pause = this.pauses.add({ key, keyspace, failures, until: clock.now() + pauseAfter(failures, outcome) });
    pause.link = this.byAge.push(pause);
    while (this.byAge.size > config.maxEntries) this.end(this.byAge.first!.value);
  }

  end(address: EntryAddress): Pause | undefined {
    const pause = this.pauses.find(address);
    if (!pause) return undefined;
    this.pauses.remove(pause);
    this.byAge.remove(pause.link!);
    return pause;
  }
}
