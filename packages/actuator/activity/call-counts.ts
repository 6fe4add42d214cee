const MINUTE = 60_000;

/** The events of one type: how many there have been and, where they have a duration, how long the calls took. */
export class Count {
  count = 0;
  totalMs = 0;
  /** How many calls fell under each bound and no lower one. */
  readonly buckets: number[];
  private minute = -Infinity;
  private longest = 0;
  private longestBefore = 0;

  /** `bounds` ascend, and are in seconds. */
  constructor(private readonly bounds: readonly number[]) {
    this.buckets = bounds.map(() => 0);
  }

  /** The longest call of this minute and the one before. */
  longestMs(now: number): number {
    this.turnTo(now);
    return Math.max(this.longest, this.longestBefore);
  }

  time(durationMs: number, now: number): void {
    const { bounds } = this;
    this.turnTo(now);
    this.totalMs += durationMs;
    if (durationMs > this.longest) this.longest = durationMs;
    let bucket = 0;
    while (bucket < bounds.length && durationMs / 1000 > bounds[bucket]!) bucket++;
    if (bucket < bounds.length) this.buckets[bucket]!++;
  }

  private turnTo(now: number): void {
    const minute = Math.floor(now / MINUTE);
    if (minute === this.minute) return;
    this.longestBefore = minute === this.minute + 1 ? this.longest : 0;
    this.longest = 0;
    this.minute = minute;
  }
}

/** One instance's events since start-up, over all its keys. Unlike a breaker's window, these never go down. */
export class InstanceCounts {
  private readonly byType = new Map<string, Count>();
  readonly count = (type: string): number => this.byType.get(type)?.count ?? 0;

  constructor(private readonly bounds: readonly number[]) {}

  of(type: string): Count {
    let count = this.byType.get(type);
    if (!count) this.byType.set(type, (count = new Count(this.bounds)));
    return count;
  }
}
