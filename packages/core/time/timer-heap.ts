export interface HeapEntry {
  readonly due: number;
  /** Set by the heap. */
  arrival: number;
  /** Undefined once the entry is removed, so that it holds on to no call. */
  callback: (() => void) | undefined;
}

const compare = (a: HeapEntry, b: HeapEntry): number => a.due - b.due || a.arrival - b.arrival;

/** So that a nearly empty heap is not swept at every removal. */
const SPARE_ROOM = 32;

/**
 * Timers by due time, and by arrival among equals. Nearly all are cancelled, so removing one only
 * marks it, and the marked ones are swept out together once they are the majority.
 */
export class TimerHeap<T extends HeapEntry> {
  size = 0;
  private entries: T[] = [];
  private arrivals = 0;

  get earliest(): T | undefined {
    while (this.entries[0] && !this.entries[0].callback) this.dropFirst();
    return this.entries[0];
  }

  add(entry: T): void {
    const { entries } = this;
    entry.arrival = this.arrivals++;
    this.size++;
    let index = entries.length;
    for (let parent = (index - 1) >> 1; index > 0 && entry.due < entries[parent]!.due; parent = (index - 1) >> 1) {
      entries[index] = entries[parent]!;
      index = parent;
    }
    entries[index] = entry;
  }

  /** Returns the entry's callback, unless it had been removed already. */
  remove(entry: T): (() => void) | undefined {
    const { callback } = entry;
    if (!callback) return undefined;
    entry.callback = undefined;
    // A sorted array is a heap.
    if (this.entries.length > 2 * --this.size + SPARE_ROOM)
      this.entries = this.entries.filter((each) => each.callback).sort(compare);
    return callback;
  }

  private dropFirst(): void {
    const { entries } = this;
    const last = entries.pop()!;
    if (entries.length === 0) return;
    let index = 0;
    for (let child = 1; child < entries.length; child = 2 * index + 1) {
      if (child + 1 < entries.length && compare(entries[child + 1]!, entries[child]!) < 0) child++;
      if (compare(last, entries[child]!) < 0) break;
      entries[index] = entries[child]!;
      index = child;
    }
    entries[index] = last;
  }
}
