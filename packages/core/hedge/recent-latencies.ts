const WINDOW = 500;
/** With fewer calls than this, the 95th percentile would be a guess. */
const FEWEST = 20;
/** Each bucket is 6% wider than the one before, from 1 ms to over half an hour. */
const BUCKETS = 256;
const PER_DOUBLING = 12;
/** Reading walks the buckets, so its answer is kept for this many calls. */
const READ_EVERY = 10;

/** How long the last 500 calls took. Recording takes constant time. */
export class RecentLatencies {
  private readonly recent = new Uint8Array(WINDOW);
  private readonly counts = new Uint16Array(BUCKETS);
  private recorded = 0;
  private reading = { percent: NaN, recorded: 0, ms: 0 };

  record(ms: number): void {
    const bucket = ms < 1 ? 0 : Math.min(Math.floor(Math.log2(ms) * PER_DOUBLING) + 1, BUCKETS - 1);
    const place = this.recorded % WINDOW;
    if (this.recorded++ >= WINDOW) this.counts[this.recent[place]!]!--;
    this.recent[place] = bucket;
    this.counts[bucket]!++;
  }

  /** A time that `percent` of the calls were quicker than, or undefined while there are too few. */
  percentile(percent: number): number | undefined {
    const { recorded, reading, counts } = this;
    if (recorded < FEWEST) return undefined;
    if (reading.percent === percent && recorded - reading.recorded < READ_EVERY) return reading.ms;
    let bucket = 0;
    for (let left = (Math.min(recorded, WINDOW) * percent) / 100; left > counts[bucket]!; bucket++)
      left -= counts[bucket]!;
    this.reading = { percent, recorded, ms: 2 ** (bucket / PER_DOUBLING) };
    return this.reading.ms;
  }
}
