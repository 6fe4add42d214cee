// Each chart is a `{ node, update(seconds) }`. Its caption and legend say in text what it draws.
import { html, setText } from './dom.js';
import * as format from './format.js';
import type { Instance } from './model.js';
import { bars, box, canvas, ceiling, line, path, placed } from './shapes.js';

type Telemetry = Required<Instance['telemetry']>;

/** The frame that all charts share. */
function figure(className: string, drawings: Node[], legend: Node[]) {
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

function stackedBars(instance: Instance, className: string) {
  const { series } = instance.telemetry;
  const areas = Object.values(series).map(([tone]) => path(`area ${tone}`));
  function draw(seconds: number, gap: number) {
    const { paths, top } = bars(placed(instance, seconds), Object.keys(series), gap);
    areas.forEach((area, index) => area.setAttribute('d', paths[index]!));
    return top;
  }
  return { node: canvas(className, ...areas), draw };
}

/** A strip in the colour of the state at each moment. */
function stateStrip(instance: Instance, states: Telemetry['states']) {
  const areas = new Map(Object.values(states).map(({ tone }) => [tone, path(`area ${tone}`)]));
  function draw(seconds: number) {
    const samples = placed(instance, seconds);
    for (const [tone, area] of areas) {
      const own = samples.filter(({ levels }) => states[levels.state!]!.tone === tone);
      area.setAttribute('d', own.map(({ left, right }) => box(left, right, 0, 100)).join(''));
    }
  }
  return { node: canvas('states', ...areas.values()), draw };
}

export function sparkline(instance: Instance) {
  const { node, draw } = stackedBars(instance, 'sparkline');
  return { node, update: () => draw(30, 0.25) };
}

/** Calls a second, stacked by outcome. The legend has the totals of the time shown. */
export function callsChart(instance: Instance) {
  const { series, headline, states } = instance.telemetry;
  const calls = stackedBars(instance, 'canvas');
  const strip = states && stateStrip(instance, states);
  const totals = new Map(Object.keys(series).map((key) => [key, html('b')]));
  const legend = [...totals].map(([key, total]) =>
    html('li', { class: series[key]![0] }, total, ` ${series[key]![1]}`),
  );
  const { node, label } = figure('calls', strip ? [calls.node, strip.node] : [calls.node], legend);
  function update(seconds: number) {
    strip?.draw(seconds);
    const [value, unit] = headline((...keys) => instance.perSecond(keys), instance.levels, format);
    label(seconds, format.number(calls.draw(seconds, seconds > 60 ? 0 : 0.22)), format.number(value), unit);
    for (const [key, total] of totals) setText(total, format.number(instance.total(key, seconds)));
  }
  return { node, update };
}

/** One level over time: a percentage against its threshold, or else a number on a scale that fits it. */
export function lineChart(instance: Instance, { level, title, threshold }: Telemetry['lines'][number]) {
  const [shade, dashes, stroke, limit] = [path('shade info'), path('threshold bad'), path('line info'), html('b')];
  const legend = threshold ? [html('li', { class: 'threshold bad' }, `${threshold[1]} `, limit)] : [];
  const { node, label } = figure('rate', [canvas('canvas', shade, dashes, stroke)], legend);
  const text = threshold ? format.percent : format.number;
  function update(seconds: number) {
    const samples = placed(instance, seconds);
    const top = threshold ? 100 : ceiling(Math.max(1, ...samples.map(({ levels }) => levels[level])));
    const [value, most] = [instance.levels[level], threshold ? instance.levels[threshold[0]] : Infinity];
    const paths = line(samples, ({ levels }) => (levels[level] * 100) / top);
    stroke.setAttribute('d', paths.stroke);
    shade.setAttribute('d', paths.shade);
    if (threshold) dashes.setAttribute('d', `M0 ${100 - most}H100`);
    setText(limit, text(most));
    if (value < 0) label(seconds, text(top), '–', `${title} (too few calls)`);
    else label(seconds, text(top), text(value), title, value >= most ? 'bad' : '');
  }
  return { node, update };
}
