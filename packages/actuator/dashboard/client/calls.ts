// What happened to a group's calls, whichever patterns guard them: their latency, their failures and their fallbacks.
import type { FailureKind } from '../../../core/index.js';
import { figure, stackedBars, totalsLegend, type Series } from './charts.js';
import { byId, html, setText } from './dom.js';
import * as format from './format.js';
import { instancesOf, type Group, type Instance } from './model.js';
import { valueOf, type Sample } from './past.js';
import { canvas, ceiling, line, path, placed } from './shapes.js';

const FAILURES: Series = Object.entries({
  network: 'bad',
  timeout: 'warn',
  throttled: 'held',
  unavailable: 'rose',
  conflict: 'info',
  permanent: 'quiet',
  bug: 'plain',
  unknown: 'sand',
} satisfies Record<FailureKind, string>).map(([kind, tone]) => ({ column: `failures.${kind}`, tone, label: kind }));

const FALLBACKS: Series = [
  { column: 'fallbacks.successful', tone: 'info', label: 'answered' },
  { column: 'fallbacks.failed', tone: 'bad', label: 'failed too' },
];

const isTimed = (sample: Sample) => valueOf(sample, 'latency.median') >= 0;

/** One call passes several patterns, so their figures are not added up. The one that saw the most speaks for all. */
function witnessOf(group: Group, weigh: (instance: Instance) => number) {
  const weighed = instancesOf(group).map((instance) => ({ instance, weight: weigh(instance) }));
  return weighed.sort((a, b) => b.weight - a.weight)[0]!;
}

function section(className: string, title: string, chart: HTMLElement) {
  const aside = html('small');
  const node = html('section', { class: `card ${className}` }, html('h3', {}, title, aside), chart);
  byId('calls').append(node);
  return (shown: boolean, witness?: Instance) => {
    node.hidden = !shown;
    setText(aside, witness?.telemetry.title ?? '');
  };
}

function latencyCard() {
  const lines = [
    ['p99', 'held'],
    ['median', 'info'],
  ].map(([key, tone]) => {
    const value = html('b');
    return { key, value, stroke: path(`line ${tone}`), item: html('li', { class: tone! }, value, ` ${key}`) };
  });
  const drawing = canvas('canvas', ...lines.map(({ stroke }) => stroke));
  const { node, label } = figure('', [drawing], lines.map(({ item }) => item).reverse());
  const show = section('latency', 'Latency', node);
  return (group: Group, seconds: number) => {
    const timed = ({ past, telemetry }: Instance) =>
      past.recent(seconds).filter(isTimed).length + Number(!!telemetry.timers);
    const { instance, weight } = witnessOf(group, timed);
    show(weight > 0, instance);
    const samples = placed(instance.past, instance.past.recent(seconds).filter(isTimed), seconds);
    const top = ceiling(Math.max(1, ...samples.map((sample) => valueOf(sample, 'latency.p99'))));
    const latest = (key?: string) =>
      samples.length > 0 ? format.latency(valueOf(samples.at(-1)!, `latency.${key}`)) : '–';
    for (const { key, stroke, value } of lines) {
      stroke.setAttribute('d', line(samples, (sample) => (valueOf(sample, `latency.${key}`) * 100) / top).stroke);
      setText(value, latest(key));
    }
    const age = instance.past.time - (samples.at(-1)?.to ?? instance.past.time);
    label(
      seconds,
      format.latency(top),
      latest('median'),
      age > 2000 ? `median, ${format.duration(age)} ago` : 'median',
    );
  };
}

function countsCard(className: string, title: string, series: Series, applies: (group: Group) => boolean) {
  const [bars, legend] = [stackedBars(series, 'canvas'), totalsLegend(series)];
  const { node, label } = figure('', [bars.node], legend.items);
  const show = section(className, title, node);
  const columns = series.map(({ column }) => column);
  return (group: Group, seconds: number) => {
    const { instance, weight } = witnessOf(group, ({ past }) => past.perSecond(columns, seconds));
    show(weight > 0 || applies(group), series === FAILURES && weight > 0 ? instance : undefined);
    const top = bars.draw(instance.past, seconds);
    label(seconds, format.number(top), format.number(instance.past.perSecond(columns)), `${className}/s`);
    legend.update(instance.past, seconds, series === FAILURES);
  };
}

const seesErrors = (group: Group) => instancesOf(group).some(({ telemetry }) => 'failed' in telemetry.series);
const hasFallbacks = (group: Group) =>
  instancesOf(group).some(({ usedBy }) => usedBy.some(({ fallbacks }) => fallbacks.length > 0));

const cards = [
  latencyCard(),
  countsCard('failures', 'Failures', FAILURES, seesErrors),
  countsCard('fallbacks', 'Fallbacks', FALLBACKS, hasFallbacks),
];

export function showCalls(group: Group, seconds: number) {
  for (const update of cards) update(group, seconds);
}
