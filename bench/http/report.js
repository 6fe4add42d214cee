import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { median } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';

async function requestsPerSecond(url) {
  const result = await autocannon({ url, connections: 20, duration: 0.5, sampleInt: 100 });
  assert.equal(result.errors + result.non2xx, 0);
  return (result['2xx'] * 1000) / (result.finish - result.start);
}

/** The difference is smaller than a machine's drift, so it is taken within many short pairs of runs. */
export async function report(rounds) {
  const server = fork(new URL('server.js', import.meta.url));
  const [origin] = await once(server, 'message');
  const pairs = [];
  try {
    for (let i = -4; i < 10 * rounds; i++) {
      const pair = {};
      for (const method of i % 2 ? ['plain', 'guarded'] : ['guarded', 'plain']) {
        pair[method] = await requestsPerSecond(`${origin}/${method}`);
      }
      if (i >= 0) pairs.push(pair);
    }
  } finally {
    server.disconnect();
  }
  const kept = pairs.map(({ plain, guarded }) => (100 * guarded) / plain).sort((a, b) => a - b);
  const [lower, upper] = [0.25, 0.75].map((share) => kept[Math.floor(share * kept.length)].toFixed(1));
  const rates = ['plain', 'guarded'].map((method) => whole(median(pairs.map((pair) => pair[method]))));
  printTable(
    'Requests a second over HTTP',
    ['Plain', 'Three decorators', 'Kept (median of pairs)', 'Middle half of pairs', 'Target'],
    [[...rates, `${median(kept).toFixed(1)}%`, `${lower}–${upper}%`, '≥ 97%']],
  );
}
