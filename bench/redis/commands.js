import { setTimeout as sleep } from 'node:timers/promises';
import { Bulkhead, CircuitBreaker, drive, RateLimiter, replica, Retry, UNREACHED_LIMIT } from './replica.js';

const shared = true;

export const POLICIES = {
  'CircuitBreaker, closed': (store) => new CircuitBreaker('bench', { shared }, { store }),
  RateLimiter: (store) => new RateLimiter('bench', UNREACHED_LIMIT, { store }),
  Bulkhead: (store) => new Bulkhead('bench', { shared, maxConcurrentCalls: 100 }, { store }),
  'Retry, stateful': (store) => new Retry('bench', { shared, stateful: true }, { store }),
};

async function scriptsRun(server) {
  const stats = await server.command('INFO', 'commandstats');
  return [...stats.matchAll(/^cmdstat_eval(?:sha)?:calls=(\d+)/gm)].reduce((sum, [, calls]) => sum + Number(calls), 0);
}

/** The commands that Redis itself counted, background ones included, for each successful call of 1 ms. */
export async function commandsPerCall(server, title, concurrency) {
  const { store, close } = await replica(server.port);
  const policy = POLICIES[title](store);
  const call = (n) => policy.execute(() => sleep(1), policy instanceof Retry ? { key: n } : undefined);
  await drive(call, concurrency, 200);
  const before = await scriptsRun(server);
  const calls = await drive(call, concurrency, 1000);
  await close();
  return ((await scriptsRun(server)) - before) / calls;
}
