import { callsChart, rateChart } from './charts.js';
import { html, setText } from './dom.js';
import type { Instance } from './model.js';
import { PATTERNS } from './patterns.js';

/** One instance's charts. */
export function card(instance: Instance) {
  const { title, note } = PATTERNS[instance.pattern];
  const charts = [callsChart(instance)];
  if (instance.pattern === 'circuitBreaker') {
    charts.push(rateChart(instance, 'failureRate', 'failure rate'), rateChart(instance, 'slowCallRate', 'slow rate'));
  }
  const aside = html('small');
  const node = html(
    'section',
    { class: `card ${instance.pattern}` },
    html('h3', {}, title, aside),
    html('div', { class: 'charts' }, ...charts.map((chart) => chart.node)),
  );
  function update(seconds: number) {
    setText(aside, note?.(instance.levels) ?? '');
    for (const chart of charts) chart.update(seconds);
  }
  return { node, update };
}
