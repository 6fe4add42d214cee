const BUCKETS_AN_OCTAVE = 8;
/** From 1/64 ms to 17 minutes. What lies outside counts in the first or the last bucket. */
const [LOWEST_OCTAVE, OCTAVES] = [-6, 26];
const BUCKETS = OCTAVES * BUCKETS_AN_OCTAVE;

/** Durations in fixed memory, which gives their percentiles within 5%. */
export class Latencies {
  count = 0;
  private shortest = Infinity;
  private longest = 0;
  private readonly buckets = new Uint32Array(BUCKETS);

  add(ms: number): void {
    this.count++;
    if (ms < this.shortest) this.shortest = ms;
    if (ms > this.longest) this.longest = ms;
    const bucket = ms > 2 ** LOWEST_OCTAVE ? Math.floor((Math.log2(ms) - LOWEST_OCTAVE) * BUCKETS_AN_OCTAVE) : 0;
    this.buckets[Math.min(bucket, BUCKETS - 1)]!++;
  }

  addAll(other: Latencies): void {
    this.count += other.count;
    this.shortest = Math.min(this.shortest, other.shortest);
    this.longest = Math.max(this.longest, other.longest);
    for (let i = 0; i < BUCKETS; i++) this.buckets[i]! += other.buckets[i]!;
  }

  /** The duration that `percent` of the calls did not exceed. There must have been one. */
  percentile(percent: number): number {
    let rank = Math.ceil((this.count * percent) / 100);
    if (rank >= this.count) return this.longest;
    let bucket = 0;
    while ((rank -= this.buckets[bucket]!) > 0) bucket++;
    const middle = 2 ** ((bucket + 0.5) / BUCKETS_AN_OCTAVE + LOWEST_OCTAVE);
    return Math.min(Math.max(middle, this.shortest), this.longest);
  }

  clear(): void {
    this.buckets.fill(0);
    [this.count, this.shortest, this.longest] = [0, Infinity, 0];
  }
}
