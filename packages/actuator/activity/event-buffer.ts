import type { EventRecord } from './event-record.js';

/** The latest events, in a ring. */
export class EventBuffer {
  private records: EventRecord[] = [];
  private next = 0;
  private size = 0;

  /** `sizeNow` may cost something and may change with a reload, so it is asked once a lap. */
  constructor(private readonly sizeNow: () => number) {}

  add(record: EventRecord): void {
    if (this.next >= this.size) this.startLap();
    this.records[this.next++] = record;
  }

  /** Oldest first. */
  toArray(): EventRecord[] {
    return [...this.records.slice(this.next), ...this.records.slice(0, this.next)].slice(-this.sizeNow());
  }

  private startLap(): void {
    this.size = this.sizeNow();
    if (this.records.length > this.size) this.records = this.records.slice(-this.size);
    this.next = this.records.length < this.size ? this.records.length : 0;
  }
}
