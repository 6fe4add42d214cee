import { LinkedList, type Link } from '../collections/linked-list.js';
import type { EntryAddress, Keyspace } from './address.js';

export interface Entry {
  readonly value: unknown;
  readonly storedAt: number;
}

/** The slots of one cache, by address, with those that hold a value in order of use. */
export class Slots<Slot extends EntryAddress> {
  private readonly byKey = new Map<string, Map<Keyspace, Slot>>();
  private readonly byUse = new LinkedList<Slot>();
  private readonly links = new Map<Slot, Link<Slot>>();

  /** How many slots are in the order of use. */
  get kept(): number {
    return this.byUse.size;
  }

  get leastRecentlyUsed(): Slot | undefined {
    return this.byUse.first?.value;
  }

  find({ key, keyspace }: EntryAddress): Slot | undefined {
    return this.byKey.get(key)?.get(keyspace);
  }

  withKey(key: string): Slot[] {
    return [...(this.byKey.get(key)?.values() ?? [])];
  }

  all(): Slot[] {
    return [...this.byKey.values()].flatMap((keyspaces) => [...keyspaces.values()]);
  }

  add(slot: Slot): Slot {
    this.byKey.set(slot.key, (this.byKey.get(slot.key) ?? new Map<Keyspace, Slot>()).set(slot.keyspace, slot));
    return slot;
  }

  /** Makes it the most recently used. */
  touch(slot: Slot): void {
    if (this.byUse.last?.value === slot) return;
    const link = this.links.get(slot);
    if (link) this.byUse.remove(link);
    this.links.set(slot, this.byUse.push(slot));
  }

  /** Takes it out of the order of use. */
  release(slot: Slot): void {
    const link = this.links.get(slot);
    if (link) this.byUse.remove(link);
    this.links.delete(slot);
  }

  /** Harmless if another slot has taken its address since. */
  remove(slot: Slot): void {
    this.release(slot);
    const keyspaces = this.byKey.get(slot.key);
    if (keyspaces?.get(slot.keyspace) !== slot) return;
    keyspaces.delete(slot.keyspace);
    if (keyspaces.size === 0) this.byKey.delete(slot.key);
  }
}
