// Turns samples into SVG paths, in a box of 100 by 100 whose right edge is now.
import { svg } from './dom.js';
import { valueOf, type Past, type Sample } from './past.js';

const STRETCHED = { viewBox: '0 0 100 100', preserveAspectRatio: 'none', 'aria-hidden': 'true' };

type Placed = Sample & { readonly left: number; readonly right: number };

export const canvas = (className: string, ...children: Node[]) =>
  svg('svg', { class: className, ...STRETCHED }, ...children);

export const path = (className: string) => svg('path', { class: className });

const round = (value: number) => Math.round(value * 100) / 100;

/** Gives each sample its `left` and `right` edge, in a chart of the last `seconds`. */
export function placed(past: Past, samples: Sample[], seconds: number): Placed[] {
  const x = (time: number) => round(Math.max(100 - (past.time - time) / seconds / 10, 0));
  return samples.map((sample) => ({ ...sample, left: x(sample.from), right: x(sample.to) }));
}

export const box = (left: number, right: number, bottom: number, top: number) =>
  `M${round(left)} ${round(100 - bottom)}H${round(right)}V${round(100 - top)}H${round(left)}Z`;

/** The least round number that is not below `value`. */
export function ceiling(value: number) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].map((step) => Math.ceil(step * unit)).find((each) => each >= value)!;
}

/** Stacked bars of calls a second: one path for each column, and the value at the top of the box. */
export function bars(samples: Placed[], keys: string[], gap: number) {
  const rate = (sample: Sample, key: string) => valueOf(sample, key) / Math.max((sample.to - sample.from) / 1000, 1);
  const top = ceiling(Math.max(1, ...samples.map((sample) => keys.reduce((sum, key) => sum + rate(sample, key), 0))));
  const paths = keys.map(() => '');
  for (const sample of samples) {
    const { left, right } = sample;
    let bottom = 0;
    keys.forEach((key, index) => {
      const height = (rate(sample, key) * 100) / top;
      if (height > 0) paths[index] += box(left + (right - left) * gap, right, bottom, (bottom += height));
    });
  }
  return { paths, top };
}

/** A line through a percentage, and the area under it. Both break where it is negative, or where a sample is missing. */
export function line(samples: Placed[], heightOf: (sample: Sample) => number) {
  const runs: [x: number, y: number][][] = [];
  samples.forEach((sample, index) => {
    if (heightOf(sample) < 0) return;
    const before = samples[index - 1];
    const y = round(100 - heightOf(sample));
    if (before?.to !== sample.from || heightOf(before) < 0) runs.push([[sample.left, y]]);
    runs.at(-1)!.push([sample.right, y]);
  });
  return {
    stroke: runs.map((points) => `M${points.join('L')}`).join(''),
    shade: runs.map((points) => `M${points.join('L')}V100H${points[0]![0]}Z`).join(''),
  };
}
