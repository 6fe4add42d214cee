import { classNamesOf, describeValue, hasMethod, propertyOf } from '../core/index.js';
import type { Driver } from './drivers/driver.js';
import { ioredisDriver } from './drivers/ioredis.js';
import { nodeRedisClusterDriver, nodeRedisDriver, type NodeRedisCluster } from './drivers/node-redis.js';

interface IoRedisClient {
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
}

interface NodeRedisClient {
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** A client or cluster of ioredis or node-redis. It is told by its shape, so that neither package has to be there. */
export type RedisClient = IoRedisClient | NodeRedisClient;

/** What `client` is, and what to do about it, if it cannot serve. Most of these have the right methods, but give no promise. */
function unfitness(client: unknown): string | undefined {
  if (hasMethod(client, 'then')) return 'a promise; await it';
  // A URL is a likely mistake, and may hold a password.
  if (typeof client === 'string') return 'text';
  if (!hasMethod(client, 'evalSha') && !hasMethod(client, 'evalsha')) return describeValue(client);
  if (hasMethod(client, 'send_command') && !hasMethod(client, 'defineCommand')) {
    return 'a client of node-redis 3 or older, which takes callbacks; upgrade with `npm install redis@latest`';
  }
  if (propertyOf(propertyOf(client, 'options'), 'legacyMode')) return 'one in legacy mode; give it `client.v4`';
  if (classNamesOf(client).includes('RedisLegacyClient')) return 'the result of `legacy()`; give it the client itself';
  if (hasMethod(client, 'exec') && !hasMethod(client, 'connect')) {
    return 'a pipeline or transaction; give it the client itself';
  }
  return undefined;
}

const isNodeRedisCluster = (client: RedisClient): client is NodeRedisCluster => hasMethod(client, 'getSlotMaster');

/** The client, if it is a cluster of node-redis with a `keyPrefix`. */
export const prefixedCluster = (client: RedisClient): NodeRedisCluster | undefined =>
  isNodeRedisCluster(client) && client._keyPrefix?.length ? client : undefined;

export function driverOf(client: RedisClient): Driver {
  const got = unfitness(client);
  if (got) throw new TypeError(`RedisStore takes a client or cluster of ioredis or node-redis, but got ${got}.`);
  if (isNodeRedisCluster(client)) return nodeRedisClusterDriver(client);
  return hasMethod(client, 'evalSha')
    ? nodeRedisDriver(client as NodeRedisClient)
    : ioredisDriver(client as IoRedisClient);
}
