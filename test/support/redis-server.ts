import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach } from '@jest/globals';
import { Redis } from 'ioredis';
import { RedisStore } from 'nestjs-seawall/redis';
import { HOST, RedisServer } from '../../scripts/redis-server.js';

/** Repeats `check` until it stops throwing, and gives its result. */
export async function eventually<T>(check: () => T | Promise<T>, withinMs = 20_000): Promise<T> {
  for (const deadline = Date.now() + withinMs; ; await sleep(10)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Gives a suite a server of its own, and each test an empty one. */
export function useRedis() {
  const cleanUps = [];
  const redis = {
    server: undefined,
    /** For looking at the keys. */
    client: undefined,
    prefix: '',
    connect(options = {}) {
      const client = new Redis(redis.server.port, HOST, { retryStrategy: () => 20, ...options });
      cleanUps.push(() => client.disconnect());
      return client.on('error', () => undefined);
    },
    /** The environment of one more replica. Its timeout is long, so that a busy machine is not taken for an outage. */
    replica(options = {}, client = redis.connect()) {
      const warnings: string[] = [];
      const logger = { warn: (message: string) => void warnings.push(message) };
      const store = new RedisStore(client, {
        prefix: redis.prefix,
        timeout: '10s',
        pollInterval: 20,
        logger,
        ...options,
      });
      cleanUps.push(() => store.close());
      return { store, logger, warnings };
    },
  };
  beforeAll(async () => {
    redis.server = await RedisServer.start();
  });
  beforeEach(async () => {
    redis.prefix = randomUUID();
    redis.client = redis.connect();
    await redis.client.flushall();
  });
  afterEach(async () => {
    redis.server.resume();
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
  afterAll(() => redis.server?.stop());
  return redis;
}
