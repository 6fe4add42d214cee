import type { Moment } from '../engine/scores.js';
import { formatNumber } from '../format.js';
import type { Outage } from '../standard-outages.js';
import { markup, type Markup } from './markup.js';

export const PLOT = { width: 340, height: 170 };
const EDGE = { left: 44, right: 324, top: 10, bottom: 148 };

/** A round number at or above every line, so that plots side by side can share one scale. */
export function scaleFor(timelines: readonly (readonly Moment[])[]): number {
  const highest = Math.max(...timelines.flat().map(({ asked, sent }) => Math.max(asked, sent)), Number.MIN_VALUE);
  const unit = 10 ** Math.floor(Math.log10(highest));
  return unit * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * unit >= highest)!;
}

const rateText = (rate: number): string => (rate >= 10_000 ? `${formatNumber(rate / 1000)}k` : formatNumber(rate));

/**
 * The inside of an SVG of the size {@link PLOT}: calls made, calls answered and attempts sent, each second. It has
 * no colours of its own, only the classes `trouble`, `grid`, `tick`, `asked`, `answered` and `sent`.
 */
export function plot(timeline: readonly Moment[], outage: Outage, scale: number): Markup {
  const [before, during, after] = outage.seconds!;
  const seconds = before + during + after;
  const { left, right, top, bottom } = EDGE;
  const x = (second: number): number => Number((left + ((right - left) * second) / seconds).toFixed(1));
  const y = (rate: number): number => Number((bottom - ((bottom - top) * rate) / scale).toFixed(1));
  const line = (series: 'asked' | 'answered' | 'sent'): string => {
    const points = timeline.map(
      (moment, step) => `${x((seconds * (step + 0.5)) / timeline.length)},${y(moment[series])}`,
    );
    return [`${left},${y(timeline[0]![series])}`, ...points, `${right},${y(timeline.at(-1)![series])}`].join(' ');
  };
  const area = (series: 'asked' | 'answered'): Markup =>
    markup`<polygon class="${series}" points="${left},${bottom} ${line(series)} ${right},${bottom}"/>`;
  const [unit, perUnit] = seconds > 600 ? ['min', 60] : ['s', 1];
  const troubled = Object.keys(outage.trouble).length > 0;

  return markup`${[
    troubled &&
      markup`<rect class="trouble" x="${x(before)}" y="${top}" width="${(x(before + during) - x(before)).toFixed(1)}" height="${bottom - top}"/>`,
    [0, scale / 2, scale].map(
      (rate) =>
        markup`<path class="grid" d="M${left} ${y(rate)}H${right}"/><text class="tick" x="${left - 6}" y="${y(rate) + 4}" text-anchor="end">${rateText(rate)}</text>`,
    ),
    area('asked'),
    area('answered'),
    markup`<polyline class="sent" points="${line('sent')}"/>`,
    [0, before, before + during, seconds].map(
      (second) =>
        markup`<text class="tick" x="${x(second)}" y="${bottom + 16}" text-anchor="${second === seconds ? 'end' : 'middle'}">${formatNumber(second / perUnit)}${second > 0 && ` ${unit}`}</text>`,
    ),
  ]}`;
}
