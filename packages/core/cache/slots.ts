import type { EntryAddress, Keyspace } from './address.js';

/** The slots of one cache, by address. */
export class Slots<Slot extends EntryAddress> {
  private readonly byKey = new Map<string, Map<Keyspace, Slot>>();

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

  /** Harmless if another slot has taken its address since. */
  remove(slot: Slot): void {
    const keyspaces = this.byKey.get(slot.key);
    if (keyspaces?.get(slot.keyspace) !== slot) return;
    keyspaces.delete(slot.keyspace);
    if (keyspaces.size === 0) this.byKey.delete(slot.key);
  }
}
