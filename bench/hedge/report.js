// What a hedge with its defaults gains and costs. It runs on a virtual clock, so the machine does not matter.
import { Hedge } from '../../dist/esm/core/public.js';
import { simulate, unprotected } from '../../dist/esm/simulate/public.js';
import { printTable, whole } from '../harness/table.js';

const normal = { rate: 200, workers: 500, latencyMs: 40 };
const TROUBLES = {
  Healthy: {},
  '2% of calls take 5 s': { tail: 0.02, tailMs: 5000 },
  Overloaded: { workers: 4 },
};
const SEED = 1;

export async function report() {
  const rows = [];
  for (const [title, trouble] of Object.entries(TROUBLES)) {
    const scenario = { normal, trouble, deadlineMs: 1000 };
    const plain = await simulate(scenario, unprotected, SEED);
    const hedged = await simulate(scenario, (environment) => new Hedge('h', {}, environment), SEED);
    rows.push([title, `${whole(plain.p99Ms)} ms`, `${whole(hedged.p99Ms)} ms`, hedged.load.toFixed(2)]);
  }
  printTable('Hedge', ['Upstream', 'p99 without', 'p99 with', 'Attempts a call'], rows);
}
