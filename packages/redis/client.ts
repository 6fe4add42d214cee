import { classNamesOf, describeValue, hasMethod, propertyOf } from '../core/index.js';
import type { Script } from './scripts/script.js';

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

/** Runs a script. Its request and its answer are each one JSON text, which every client and protocol leaves alone. */
export type RunScript = (script: Script, keys: string[], request: object) => Promise<unknown>;

interface NodeRedisCluster {
  sendCommand(firstKey: string | undefined, isReadonly: boolean, command: string[]): Promise<unknown>;
}

type Send = (method: 'eval' | 'evalSha', script: string, keys: string[], request: string) => Promise<unknown>;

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

function senderOf(client: RedisClient): Send {
  const got = unfitness(client);
  if (got) throw new TypeError(`RedisStore takes a client or cluster of ioredis or node-redis, but got ${got}.`);
  if (hasMethod(client, 'getSlotMaster')) {
    // Left to find the key itself, node-redis 4 sends a script to any node.
    const cluster = client as unknown as NodeRedisCluster;
    return (method, script, keys, request) =>
      cluster.sendCommand(keys[0], false, [method.toUpperCase(), script, String(keys.length), ...keys, request]);
  }
  if (hasMethod(client, 'evalSha')) {
    const nodeRedis = client as NodeRedisClient;
    return (method, script, keys, request) => nodeRedis[method](script, { keys, arguments: [request] });
  }
  const ioredis = client as IoRedisClient;
  return (method, script, keys, request) =>
    ioredis[method === 'eval' ? 'eval' : 'evalsha'](script, keys.length, ...keys, request);
}

export function scriptRunnerOf(client: RedisClient): RunScript {
  const send = senderOf(client);
  return async (script, keys, request) => {
    const text = JSON.stringify(request);
    let reply: unknown;
    try {
      reply = await send('evalSha', script.sha, keys, text);
    } catch (error) {
      // A server learns a script by running it once, and forgets it when it restarts.
      if (!String(propertyOf(error, 'message')).startsWith('NOSCRIPT')) throw error;
      reply = await send('eval', script.source, keys, text);
    }
    return JSON.parse(String(reply)) as unknown;
  };
}
