export interface HeapEntry {
  readonly due: number;
  /** Kept by the heap: the order of arrival, and the place in the heap or -1 outside it. */
  arrival: number;
  index: number;
}

const precedes = (a: HeapEntry, b: HeapEntry): boolean => a.due < b.due || (a.due === b.due && a.arrival < b.arrival);

/** Timers by due time, and by arrival among equals. */
export class TimerHeap<T extends HeapEntry> {
  private readonly entries: T[] = [];
  private arrivals = 0;

  get size(): number {
    return this.entries.length;
  }

  get earliest(): T | undefined {
    return this.entries[0];
  }

  add(entry: T): void {
    entry.arrival = this.arrivals++;
    this.settle(entry, this.entries.push(entry) - 1);
  }

  /** Returns whether the entry was still in the heap. */
  remove(entry: T): boolean {
    const { index } = entry;
    if (index < 0) return false;
    entry.index = -1;
    const last = this.entries.pop()!;
    if (last !== entry) this.settle(last, index);
    return true;
  }

  /** Moves `entry` up or down from the gap at `index` to where it belongs. */
  private settle(entry: T, index: number): void {
    const { entries } = this;
    while (index > 0) {
      const parent = entries[(index - 1) >> 1]!;
      if (!precedes(entry, parent)) break;
      index = this.move(parent, index);
    }
    for (let left = 2 * index + 1; left < entries.length; left = 2 * index + 1) {
      const rightFirst = left + 1 < entries.length && precedes(entries[left + 1]!, entries[left]!);
      const child = entries[rightFirst ? left + 1 : left]!;
      if (!precedes(child, entry)) break;
      index = this.move(child, index);
    }
    this.move(entry, index);
  }

  /** Returns the index that `entry` left. */
  private move(entry: T, to: number): number {
    const from = entry.index;
    this.entries[to] = entry;
    entry.index = to;
    return from;
  }
}
