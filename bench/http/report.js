import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { printTable, whole } from '../harness/table.js';

/** Requests a second with each of the server's methods. */
async function ratesOver(seconds, server, url) {
  const result = await autocannon({ url, connections: 20, duration: seconds });
  assert.equal(result.errors + result.non2xx, 0);
  server.send('report');
  return (await once(server, 'message'))[0];
}

/** The difference is smaller than a machine's drift, so the methods take short random turns under one steady load. */
export async function report(rounds) {
  const server = fork(new URL('server.js', import.meta.url));
  const [url] = await once(server, 'message');
  try {
    await ratesOver(8, server, url);
    const { plain, control, guarded } = await ratesOver(12 * rounds, server, url);
    const row = (title, rate) => [title, whole(rate), `${((100 * rate) / plain).toFixed(1)}%`];
    printTable(
      'A route over HTTP',
      ['Method', 'Requests a second', 'Kept'],
      [row('Plain', plain), row('Plain again, as a control', control), row('Three decorators', guarded)],
    );
  } finally {
    server.disconnect();
  }
}
