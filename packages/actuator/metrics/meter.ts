// What the exporters and the metrics endpoint read.
import type { Unsubscribe } from '../../core/index.js';

export type Labels = Readonly<Record<string, string>>;

/** A gauge or counter, over all the instances of its pattern. */
export interface Meter {
  readonly name: string;
  readonly type: 'gauge' | 'counter';
  readonly description: string;
  readonly labelNames: readonly string[];
  /** How the values of several processes become one. @default 'sum' */
  readonly acrossWorkers?: 'sum' | 'min' | 'max';
  samples(): { readonly labels: Labels; readonly value: number }[];
}

interface TimerSample {
  readonly labels: Labels;
  readonly count: number;
  readonly total: number;
  readonly max: number;
  /** How many calls fell under each of Prometheus's bounds and no lower one. */
  readonly buckets: readonly number[];
}

/** The durations of a pattern's calls, in seconds. */
export interface Timer extends Pick<Meter, 'name' | 'description' | 'labelNames'> {
  samples(): TimerSample[];
  /** For a histogram that must be told of each call. */
  feed(record: (seconds: number, labels: Labels) => void): Unsubscribe;
}
