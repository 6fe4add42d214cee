import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { RedisStore } from '../../dist/esm/redis/public.js';
import { HOST } from '../../scripts/redis-server.js';

export * from '../../dist/esm/core/public.js';

/** A connection, and a store with the default settings. An outage would make the figures those of local state. */
export async function replica(port, prefix = randomUUID()) {
  const client = new Redis(Number(port), HOST);
  await client.ping();
  const store = new RedisStore(client, { prefix });
  store.events.onLost(() => setImmediate(() => process.exit(1)));
  return { client, store, close: () => store.close().then(() => client.disconnect()) };
}

/** Keeps `concurrency` calls going for `ms`, and gives the number made. */
export async function drive(call, concurrency, ms) {
  const end = performance.now() + ms;
  let calls = 0;
  const work = async () => {
    while (performance.now() < end) await call(calls++);
  };
  await Promise.all(Array.from({ length: concurrency }, work));
  return calls;
}

export const UNREACHED_LIMIT = { shared: true, limitForPeriod: 1e9, limitRefreshPeriod: '1m' };
