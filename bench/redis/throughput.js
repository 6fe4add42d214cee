import { RateLimiterRedis } from 'rate-limiter-flexible';
import { median } from '../harness/rounds.js';
import { drive, RateLimiter, replica } from './replica.js';

const WARM_UP_MS = 1500;
const SLICE_MS = 100;
const work = () => 1;

/** Calls a second, ours and then rate-limiter-flexible's. They take short turns, so that a slow spell hits both. */
export async function throughputs(server, concurrency, keyCount, limit, turns) {
  const { client, store, close } = await replica(server.port);
  const ours = new RateLimiter('bench', limit, { store });
  const theirs = new RateLimiterRedis({ storeClient: client, points: 1e9, duration: 60 });
  const libraries = [(key) => ours.execute(work, { key }), (key) => theirs.consume(key).then(work)];

  async function rateOf(limited, ms) {
    const start = performance.now();
    const calls = await drive((n) => limited(`key${n % keyCount}`), concurrency, ms);
    return (calls * 1000) / (performance.now() - start);
  }

  for (const limited of libraries) await rateOf(limited, WARM_UP_MS);
  const rates = libraries.map(() => []);
  for (let turn = 0; turn < turns; turn++) {
    for (const [index, limited] of libraries.entries()) rates[index].push(await rateOf(limited, SLICE_MS));
  }
  await close();
  return rates.map(median);
}
