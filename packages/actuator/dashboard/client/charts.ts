// Each chart is a `{ node, update(seconds) }`. Its caption and legend say in text what it draws.
import { html, setText } from './dom.js';
import { number, percent } from './format.js';
import type { Instance } from './model.js';
import { PATTERNS } from './patterns.js';
import { bars, box, canvas, line, path, placed } from './shapes.js';
import { STATES } from './status.js';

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
  function label(seconds: number, topText: string, [valueText, unitText]: readonly [string, string], tone = '') {
    value.className = tone;
    setText(value, valueText);
    setText(unit, unitText);
    setText(top, topText);
    setText(start, `${seconds / 60} min ago`);
  }
  return { node, label };
}

function stackedBars(instance: Instance, className: string) {
  const { series } = PATTERNS[instance.pattern];
  const areas = series.map(({ tone }) => path(`area ${tone}`));
  const keys = series.map(({ key }) => key);
  function draw(seconds: number, gap: number) {
    const { paths, top } = bars(placed(instance, seconds), keys, gap);
    areas.forEach((area, index) => area.setAttribute('d', paths[index]!));
    return top;
  }
  return { node: canvas(className, ...areas), draw };
}

/** A strip in the colour of the breaker's state at each moment. */
function stateStrip(instance: Instance) {
  const areas = new Map(Object.values(STATES).map(({ tone }) => [tone, path(`area ${tone}`)]));
  function draw(seconds: number) {
    const samples = placed(instance, seconds);
    for (const [tone, area] of areas) {
      const own = samples.filter(({ levels }) => STATES[levels.state].tone === tone);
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
  const { series, headline } = PATTERNS[instance.pattern];
  const calls = stackedBars(instance, 'canvas');
  const strip = instance.pattern === 'circuitBreaker' ? stateStrip(instance) : undefined;
  const totals = series.map(() => html('b'));
  const legend = series.map(({ tone, label }, index) => html('li', { class: tone }, totals[index]!, ` ${label}`));
  const { node, label } = figure('calls', strip ? [calls.node, strip.node] : [calls.node], legend);
  function update(seconds: number) {
    strip?.draw(seconds);
    label(seconds, number(calls.draw(seconds, seconds > 60 ? 0 : 0.22)), headline(instance));
    series.forEach(({ key }, index) => setText(totals[index]!, number(instance.total(key, seconds))));
  }
  return { node, update };
}

/** One of a breaker's two rates, against the threshold at which it opens. */
export function rateChart(instance: Instance, key: 'failureRate' | 'slowCallRate', title: string) {
  const [shade, threshold, stroke] = [path('shade info'), path('threshold bad'), path('line info')];
  const limit = html('b');
  const legend = [html('li', { class: 'threshold bad' }, 'opens at ', limit)];
  const { node, label } = figure('rate', [canvas('canvas', shade, threshold, stroke)], legend);
  function update(seconds: number) {
    const [rate, opensAt] = [instance.levels[key], instance.levels[`${key}Threshold`]];
    const paths = line(placed(instance, seconds), key);
    stroke.setAttribute('d', paths.stroke);
    shade.setAttribute('d', paths.shade);
    threshold.setAttribute('d', `M0 ${100 - opensAt}H100`);
    setText(limit, percent(opensAt));
    const caption: [string, string] = rate < 0 ? ['–', `${title} (too few calls)`] : [percent(rate), title];
    label(seconds, '100%', caption, rate >= opensAt ? 'bad' : '');
  }
  return { node, update };
}
