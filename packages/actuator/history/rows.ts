import type { Row } from './tiers.js';

/**
 * The rows of the latest periods in which something happened, oldest first, in four bytes a value. It keeps two more
 * than `periods`: the one under way, and the one that says how things stood when the first began.
 */
export class Rows {
  private readonly ends: number[] = [];
  private values = new Float32Array(0);

  constructor(
    private readonly width: number,
    private readonly tier: Readonly<{ ms: number; periods: number }>,
  ) {}

  /** The row of the period that holds `time`, to be written to. `isNew` says that it holds only zeros. */
  at(time: number): { row: Float32Array; isNew: boolean } {
    const { ends, width } = this;
    const end = Math.ceil(time / this.tier.ms) * this.tier.ms;
    const isNew = ends.at(-1) !== end;
    if (isNew) {
      this.makeRoom();
      this.values.fill(0, ends.length * width);
      ends.push(end);
    }
    return { row: this.values.subarray((ends.length - 1) * width, ends.length * width), isNew };
  }

  /** The rows that may have changed after `time`. Of those too old to be shown at `now`, only the latest. */
  after(time: number, now: number): Row[] {
    const { ends, width, tier } = this;
    const first = ends.findLastIndex((end) => end <= now - tier.ms * tier.periods);
    return ends.flatMap((end, index) => {
      if (index < first || end <= time) return [];
      const values = this.values.subarray(index * width, (index + 1) * width);
      const used = values.subarray(0, values.findLastIndex((value) => value !== 0) + 1);
      return [[end, ...Array.from(used, (value) => Math.round(value * 100) / 100)] as const];
    });
  }

  private makeRoom(): void {
    const { ends, width, values } = this;
    const most = this.tier.periods + 2;
    if (ends.length === most) {
      ends.shift();
      values.copyWithin(0, width);
    } else if (ends.length * width === values.length) {
      this.values = new Float32Array(Math.min(ends.length * 4 || 1, most) * width);
      this.values.set(values);
    }
  }
}
