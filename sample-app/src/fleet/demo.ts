// `npm run demo:fleet`: three processes of the application share a quota and a breaker through a Redis of their own.
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FilmDetails } from '../films/films.service.js';
import { CastServer } from '../playground/cast-server.js';
import type { PlaygroundStatus } from '../playground/playground.controller.js';
import { LocalRedis } from './local-redis.js';

const PAUSE_MS = 150;
const PATIENCE_MS = 20_000;

interface Replica {
  readonly name: string;
  readonly url: string;
}

const redis = await LocalRedis.start();
const cast = await CastServer.start();
const children: ChildProcess[] = [];

async function startReplica(name: string): Promise<Replica> {
  const env = {
    ...process.env,
    REDIS_URL: redis.url,
    CAST_URL: cast.url,
    // Long enough for all of the demo's requests to fall in one period.
    RESILIENCE_RATELIMITER_INSTANCES_CATALOGUE_LIMITREFRESHPERIOD: '1m',
  };
  const child = fork(new URL('replica.js', import.meta.url), { env });
  children.push(child);
  const [url] = (await Promise.race([once(child, 'message'), once(child, 'exit')])) as unknown[];
  if (typeof url !== 'string') throw new Error(`Replica ${name} did not start.`);
  console.log(`  ${name}  pid ${child.pid}  ${url}`);
  return { name, url };
}

const get = async <T>({ url }: Replica, path: string): Promise<T> => (await fetch(url + path)).json() as Promise<T>;
const stateOf = async (replica: Replica): Promise<string> => (await get<PlaygroundStatus>(replica, '/status')).breaker;

async function callCast(replica: Replica): Promise<void> {
  const before = cast.requests;
  const { reason } = (await get<FilmDetails>(replica, '/films/metropolis')).cast;
  const outcome = reason ? `fallback (${reason})` : 'live';
  console.log(`  ${replica.name}  ${outcome}; requests to the cast service: ${cast.requests - before}`);
}

/** Repeats `step` until every one of the replicas shows the breaker in `state`. */
async function until(state: string, replicas: Replica[], step?: (round: number) => Promise<void>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let round = 0; (await Promise.all(replicas.map(stateOf))).some((each) => each !== state); round++) {
    if (Date.now() > deadline) throw new Error(`The breaker did not become ${state}.`);
    await step?.(round);
    await sleep(PAUSE_MS);
  }
  console.log(`  The breaker is ${state} on ${replicas.map(({ name }) => name).join(', ')}.`);
}

try {
  console.log(`Three replicas, and a Redis at ${redis.url}.`);
  const [a, b, c] = await Promise.all([startReplica('A'), startReplica('B'), startReplica('C')]);
  const fleet = [a, b, c];

  console.log('\nONE QUOTA: GET /films allows 10 calls a minute. Each replica gets 8 at once.');
  const statusesOf = ({ url }: Replica): Promise<number[]> =>
    Promise.all(Array.from({ length: 8 }, async () => (await fetch(`${url}/films`)).status));
  const statuses = await Promise.all(fleet.map(statusesOf));
  fleet.forEach(({ name }, index) => console.log(`  ${name}  ${statuses[index]!.join(' ')}`));
  console.log(`  Served in all: ${statuses.flat().filter((status) => status === 200).length} of 24.`);

  console.log('\nONE BREAKER: the cast service goes down. Only A and B call it, and their failures add up.');
  cast.mode = 'down';
  await until('OPEN', fleet, (round) => callCast(round % 2 ? b : a));
  console.log('  C has never called it, and does not have to find out for itself:');
  await callCast(c);

  console.log('\nONE RECOVERY: the cast service is back. After 5 s the fleet makes three trial calls between them.');
  cast.mode = 'healthy';
  await until('HALF_OPEN', fleet);
  for (const replica of fleet) await callCast(replica);
  await until('CLOSED', fleet);
} finally {
  const running = children.filter((child) => child.connected);
  await Promise.all(running.map((child) => (child.disconnect(), once(child, 'exit'))));
  cast.close();
  await redis.stop();
}
