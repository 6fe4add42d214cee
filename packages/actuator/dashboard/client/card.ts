import { callsChart, lineChart } from './charts.js';
import { html, setText } from './dom.js';
import * as format from './format.js';
import type { Instance } from './model.js';

/** One instance's charts. */
export function card(instance: Instance) {
  const { title, note, lines = [] } = instance.telemetry;
  const charts = [callsChart(instance), ...lines.map((line) => lineChart(instance, line))];
  const aside = html('small');
  const node = html(
    'section',
    { class: `card ${instance.pattern} ${lines.length > 0 ? 'wide' : ''}` },
    html('h3', {}, title, aside),
    html('div', { class: 'charts' }, ...charts.map((chart) => chart.node)),
  );
  function update(seconds: number) {
    setText(aside, note?.(instance.levels, format) ?? '');
    for (const chart of charts) chart.update(seconds);
  }
  return { node, update };
}
