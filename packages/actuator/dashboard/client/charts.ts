// Each chart is a `{ node, update(seconds) }`. Its caption and legend say in text what it draws.
import { html, setText } from './dom.js';
import * as format from './format.js';
import type { Instance } from './model.js';
import { valueOf, type Past, type Sample } from './past.js';
import { bars, box, canvas, ceiling, line, path, placed } from './shapes.js';

type Telemetry = Required<Instance['telemetry']>;

/** Columns of the history that are stacked, from the bottom. */
export type Series = readonly Readonly<{ column: string; tone: string; label: string }>[];

/** The frame that all charts share. */
export function figure(className: string, drawings: Node[], legend: Node[]) {
  const [value, unit, top, start] = [html('b'), html('span'), html('span'), html('span')];
  const scale = html('div', { class: 'scale' }, top, html('span', {}, '0'));
  const span = html('div', { class: 'span' }, start, html('span', {}, 'now'));
  const node = html(
    'figure',
    { class: className },
    html('figcaption', {}, value, unit),
    html('div', { class: 'plot', 'aria-hidden': 'true' }, scale, ...drawings, span),
    html('ul', { class: 'legend' }, ...legend),
  );
  function label(seconds: number, topText: string, valueText: string, unitText: string, tone = '') {
    value.className = tone;
    setText(value, valueText);
    setText(unit, unitText);
    setText(top, topText);
    setText(start, `${seconds / 60} min ago`);
  }
  return { node, label };
}

export function stackedBars(series: Series, className: string) {
  const areas = series.map(({ tone }) => path(`area ${tone}`));
  const columns = series.map(({ column }) => column);
  function draw(past: Past, seconds: number) {
    const { paths, top } = bars(placed(past, past.recent(seconds), seconds), columns, seconds > 300 ? 0 : 0.22);
    areas.forEach((area, index) => area.setAttribute('d', paths[index]!));
    return top;
  }
  return { node: canvas(className, ...areas), draw };
}

/** A legend with the totals of the time shown. */
export function totalsLegend(series: Series) {
  const entries = series.map(({ column, tone, label }) => {
    const value = html('b');
    return { column, value, item: html('li', { class: tone }, value, ` ${label}`) };
  });
  function update(past: Past, seconds: number, hideZeros = false) {
    for (const { column, value, item } of entries) {
      const total = past.total(column, seconds);
      setText(value, format.number(total));
      item.hidden = hideZeros && total === 0;
    }
  }
  return { items: entries.map(({ item }) => item), update };
}

/** A strip in the colour of the worst state of each period. */
function stateStrip({ past }: Instance, states: Telemetry['states']) {
  const tones = Object.values(states).map(({ tone }) => tone);
  const areas = new Map(tones.map((tone) => [tone, path(`area ${tone}`)]));
  function draw(seconds: number) {
    const samples = placed(past, past.held(seconds), seconds);
    for (const [tone, area] of areas) {
      const own = samples.filter((sample) => tones[valueOf(sample, 'worstState')] === tone);
      area.setAttribute('d', own.map(({ left, right }) => box(left, right, 0, 100)).join(''));
    }
  }
  return { node: canvas('states', ...areas.values()), draw };
}

const seriesOf = ({ telemetry }: Instance): Series =>
  Object.entries(telemetry.series).map(([key, [tone, label]]) => ({ column: `counts.${key}`, tone, label }));

export function sparkline(instance: Instance) {
  const { node, draw } = stackedBars(seriesOf(instance), 'sparkline');
  return { node, update: () => draw(instance.past, 30) };
}

/** Calls a second, stacked by outcome. */
export function callsChart(instance: Instance) {
  const { past, telemetry } = instance;
  const [calls, legend] = [stackedBars(seriesOf(instance), 'canvas'), totalsLegend(seriesOf(instance))];
  const strip = telemetry.states && stateStrip(instance, telemetry.states);
  const { node, label } = figure('calls', strip ? [calls.node, strip.node] : [calls.node], legend.items);
  const rate = (...keys: string[]) => past.perSecond(keys.map((key) => `counts.${key}`));
  function update(seconds: number) {
    strip?.draw(seconds);
    const [value, unit] = telemetry.headline(rate, instance.levels, format);
    label(seconds, format.number(calls.draw(past, seconds)), format.number(value), unit);
    legend.update(past, seconds);
  }
  return { node, update };
}

/** One level over time: a percentage against its threshold, or else a number on a scale that fits it. */
export function lineChart(instance: Instance, { level, title, threshold }: Telemetry['lines'][number]) {
  const [shade, dashes, stroke, limit] = [path('shade info'), path('threshold bad'), path('line info'), html('b')];
  const legend = threshold ? [html('li', { class: 'threshold bad' }, `${threshold[1]} `, limit)] : [];
  const { node, label } = figure('rate', [canvas('canvas', shade, dashes, stroke)], legend);
  const text = threshold ? format.percent : format.number;
  const levelOf = (sample: Sample) => valueOf(sample, `levels.${String(level)}`);
  function update(seconds: number) {
    const samples = placed(instance.past, instance.past.held(seconds), seconds);
    const top = threshold ? 100 : ceiling(Math.max(1, ...samples.map(levelOf)));
    const [value, most] = [instance.levels[level], threshold ? instance.levels[threshold[0]] : Infinity];
    const paths = line(samples, (sample) => (levelOf(sample) * 100) / top);
    stroke.setAttribute('d', paths.stroke);
    shade.setAttribute('d', paths.shade);
    if (threshold) dashes.setAttribute('d', `M0 ${100 - most}H100`);
    setText(limit, text(most));
    if (value < 0) label(seconds, text(top), threshold ? '–' : 'No', threshold ? `${title} (too few calls)` : title);
    else label(seconds, text(top), text(value), title, value >= most ? 'bad' : '');
  }
  return { node, update };
}
