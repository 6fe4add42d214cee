import { printTable, whole } from '../harness/table.js';
import { inTurns } from '../harness/turns.js';
import { cases } from './cases.js';

const COMPARISONS = [
  ['With the actuator and Prometheus ÷ without', 'watched', 'one'],
  ['Thirty classes called in turn ÷ one', 'thirty', 'one'],
  ['Adaptive ÷ three policies', 'adaptive', 'one'],
  ['Hedge ÷ three policies', 'hedge', 'one'],
  ["Three policies ÷ opossum's breaker and timeout", 'one', 'opossum'],
];

export async function report(rounds) {
  const ns = await inTurns(new URL('measure.js', import.meta.url), Object.keys(cases), rounds);
  printTable(
    'As it is really run',
    ['Case', 'Nanoseconds a call', 'Ratio'],
    COMPARISONS.map(([title, a, b]) => [title, `${whole(ns(a))} ÷ ${whole(ns(b))}`, (ns(a) / ns(b)).toFixed(2)]),
  );
}
