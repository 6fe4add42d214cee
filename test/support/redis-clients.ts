import { randomUUID } from 'node:crypto';
import { afterEach, beforeEach } from '@jest/globals';
import ioredis6 from 'ioredis';
import ioredis5 from 'ioredis5';
import { RedisStore } from 'nestjs-seawall/redis';
import * as redis6 from 'redis';
import * as redis5 from 'redis5';
import { HOST as host } from '../../scripts/redis-server.js';
import { MASTER_NAME as name } from './redis-topologies.js';
import { eventsOf } from './watched-calls.js';

const soon = () => 50;
const ignore = () => undefined;

function ioredis(title, { Redis, Cluster }) {
  const ready = (client) => new Promise((resolve) => client.on('error', ignore).once('ready', () => resolve(client)));
  return {
    title,
    server: (port, options = {}) => ready(new Redis({ host, port, retryStrategy: soon, ...options })),
    cluster: (ports, options = {}) =>
      ready(
        new Cluster(
          ports.map((port) => ({ host, port })),
          options,
        ),
      ),
    sentinel: (port, options = {}) =>
      ready(new Redis({ name, sentinels: [{ host, port }], failoverDetector: true, ...options })),
    end: (client) => client.disconnect(),
  };
}

function nodeRedis(title, { createClient, createCluster, createSentinel }) {
  const ready = async (client) => (await client.on('error', ignore).connect(), client);
  return {
    title,
    server: (port, options = {}) =>
      ready(createClient({ socket: { host, port, reconnectStrategy: soon }, ...options })),
    cluster: (ports, options = {}) =>
      ready(createCluster({ rootNodes: ports.map((port) => ({ socket: { host, port } })), ...options })),
    sentinel: (port, options = {}) => ready(createSentinel({ name, sentinelRootNodes: [{ host, port }], ...options })),
    end: (client) => client.destroy(),
  };
}

export const LIBRARIES = [
  ioredis('ioredis 5', ioredis5),
  ioredis('ioredis 6', ioredis6),
  nodeRedis('node-redis 5', redis5),
  nodeRedis('node-redis 6', redis6),
];

/** Makes the replicas of a fleet, each with a client of its own, and ends all that a test has started. */
export function useFleet() {
  const cleanUps = [];
  const fleet = {
    prefix: '',
    /** Stops `servers` after the test. */
    using(servers) {
      cleanUps.push(() => servers.stop());
      return servers;
    },
    /** The environment of one more replica. `Store` may be that of another release. */
    async replica(library, connecting, options = {}, Store = RedisStore) {
      const client = await connecting;
      const warnings: string[] = [];
      const logger = { warn: (message: string) => void warnings.push(message) };
      const store = new Store(client, { prefix: fleet.prefix, timeout: '5s', logger, ...options });
      cleanUps.push(() => store.close().then(() => library.end(client)));
      return { client, store, logger, warnings, events: eventsOf(store) };
    },
  };
  beforeEach(() => void (fleet.prefix = randomUUID()));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
  return fleet;
}

/** How many of so many calls at once the policy lets through. */
export async function granted(policy, calls, key?) {
  const results = await Promise.allSettled(Array.from({ length: calls }, () => policy.execute(() => 1, { key })));
  return results.filter(({ status }) => status === 'fulfilled').length;
}
