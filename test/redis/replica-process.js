// One replica of a fleet, on the built package. The test that forked it calls the functions in `commands`.
import { setTimeout as sleep } from 'node:timers/promises';
import { Bulkhead, CircuitBreaker, RateLimiter, Retry } from 'nestjs-seawall/core';
import { RedisStore } from 'nestjs-seawall/redis';

const { library, host, ports } = JSON.parse(process.argv[2]);
const ignore = () => undefined;
const soon = () => 50;

async function connect() {
  if (library === 'ioredis') {
    const { Cluster, Redis } = await import('ioredis');
    const nodes = ports.map((port) => ({ host, port }));
    const client =
      ports.length > 1
        ? new Cluster(nodes, { clusterRetryStrategy: soon })
        : new Redis({ ...nodes[0], retryStrategy: soon });
    await client.on('error', ignore).ping();
    return client;
  }
  const { createClient, createCluster } = await import('redis');
  const nodes = ports.map((port) => ({ socket: { host, port, reconnectStrategy: soon } }));
  const client =
    ports.length > 1
      ? createCluster({ rootNodes: nodes, defaults: { socket: { reconnectStrategy: soon } } })
      : createClient(nodes[0]);
  return client.on('error', ignore).connect();
}

class PoisonError extends Error {}

const client = await connect();
const patterns = { Bulkhead, CircuitBreaker, RateLimiter, Retry };
let store, policies, held, seen;

const bodies = {
  succeed: () => 'ran',
  fail: () => Promise.reject(new PoisonError('bad')),
  hold: () => new Promise((resolve) => held.push(() => resolve('ran'))),
  /** Gives the number of calls that were running in the whole fleet when this one began. */
  async count() {
    const running = await client.incr('running');
    await sleep(3);
    await client.decr('running');
    return running;
  },
};

const outcomeOf = (call) => call.catch((error) => error.cause?.code ?? error.code ?? error.constructor.name);

const commands = {
  /** Starts afresh, with one shared instance for each entry of `instances`. */
  async open(storeOptions, instances) {
    await store?.close();
    const { warnings, events } = (seen = { warnings: [], events: [], outcomes: [] });
    store = new RedisStore(client, { ...storeOptions, logger: { warn: (message) => warnings.push(message) } });
    store.events.onEvent(({ type }) => events.push(type));
    held = [];
    policies = {};
    for (const [name, { pattern, ...options }] of Object.entries(instances)) {
      policies[name] = new patterns[pattern](name, { shared: true, ...options }, { store });
    }
  },
  /** Makes calls side by side, and gives each one's result or the code of its error. */
  call: (name, body, count = 1, key = undefined) =>
    Promise.all(Array.from({ length: count }, () => outcomeOf(policies[name].execute(bodies[body], { key })))),
  /** Starts calls that last until `release`. */
  hold(name, count) {
    const { outcomes } = seen;
    for (let i = 0; i < count; i++) outcomeOf(policies[name].execute(bodies.hold)).then((each) => outcomes.push(each));
  },
  release: () => held.splice(0).forEach((end) => end()),
  deliver(name, key) {
    const recover = (error, { retryCount }) => `recovered ${error.name} after ${retryCount}`;
    return outcomeOf(policies[name].execute(bodies.fail, { key, recover }));
  },
  transitionTo: (name, state) => policies[name].transitionTo(state),
  state: (name) => policies[name].state,
  metrics: (name) => policies[name].metrics,
  status: () => ({ ...seen, available: store.available, holding: held.length }),
  close: () => store.close(),
};

process.on('message', async ({ id, command, args }) => {
  try {
    process.send({ id, result: await commands[command](...args) });
  } catch (error) {
    process.send({ id, error: error.stack });
  }
});
process.on('disconnect', () => process.exit());
process.send('ready');
