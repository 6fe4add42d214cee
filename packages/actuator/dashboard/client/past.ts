import type { InstanceUpdate } from '../frame.js';
import { TIERS, type Tier } from '../../history/tiers.js';

/** One period of an instance's history, by the server's columns. A value that is missing is 0. */
export type Sample = Readonly<{ from: number; to: number; values: Readonly<Record<string, number>> }>;

export const valueOf = ({ values }: Sample, column: string) => values[column] ?? 0;

/** The finest tier that goes back this far. */
export const tierOf = (seconds: number): Tier => (seconds <= TIERS.fine.periods ? 'fine' : 'coarse');

/** The page's copy of one instance's history. Periods in which nothing happened have no sample. */
export class Past {
  /** The end of the latest second that the server has closed. */
  time = -Infinity;
  /** With many instances, the server sends their histories in several frames. */
  loaded = false;
  /** Whether it has counted no call in all its history. */
  idle = true;
  private columns: readonly string[] = [];
  private tiers: Record<Tier, Sample[]> = { fine: [], coarse: [] };

  apply(history: InstanceUpdate['history'], now: number) {
    this.time = Math.floor(now / TIERS.fine.ms) * TIERS.fine.ms;
    if (!history) return;
    if (history.columns) [this.columns, this.tiers, this.loaded] = [history.columns, { fine: [], coarse: [] }, true];
    for (const tier of ['fine', 'coarse'] as const) {
      const samples = this.tiers[tier];
      for (const [to, ...row] of history[tier]) {
        const values = row.flatMap((value, i) => (value === 0 ? [] : [[this.columns[i]!, value] as const]));
        if (samples.at(-1)?.to === to) samples.pop();
        samples.push({ from: to - TIERS[tier].ms, to, values: Object.fromEntries(values) });
      }
      samples.splice(0, samples.length - TIERS[tier].periods - 2);
    }
    this.idle = !this.tiers.coarse.some(({ values }) => Object.keys(values).some((key) => key.startsWith('counts.')));
  }

  /** The samples of the last `seconds`. The period that is under way ends now. */
  recent(seconds: number): Sample[] {
    return this.tiers[tierOf(seconds)]
      .filter(({ to }) => to > this.time - seconds * 1000)
      .map((sample) => (sample.to > this.time ? { ...sample, to: this.time } : sample));
  }

  /** Like `recent`, but with no gaps: a state or a level holds until something happens. */
  held(seconds: number): Sample[] {
    const samples = this.tiers[tierOf(seconds)];
    return samples
      .flatMap((sample, i) => {
        const values = { ...sample.values, worstState: valueOf(sample, 'state') };
        const to = Math.min(sample.to, this.time);
        return [
          { ...sample, to },
          { from: to, to: samples[i + 1]?.from ?? this.time, values },
        ];
      })
      .filter(({ from, to }) => to > from && to > this.time - seconds * 1000);
  }

  total(column: string, seconds: number) {
    return this.recent(seconds).reduce((sum, sample) => sum + valueOf(sample, column), 0);
  }

  /** The mean of the last few seconds, for all of `columns` together. */
  perSecond(columns: readonly string[], seconds = 3) {
    return columns.reduce((sum, column) => sum + this.total(column, seconds), 0) / seconds;
  }
}
