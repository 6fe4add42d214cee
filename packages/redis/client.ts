import { describeValue, hasMethod, propertyOf } from '../core/index.js';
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

function senderOf(client: RedisClient) {
  if (hasMethod(client, 'evalSha')) {
    const nodeRedis = client as NodeRedisClient;
    return (method: 'eval' | 'evalSha', script: string, keys: string[], request: string) =>
      nodeRedis[method](script, { keys, arguments: [request] });
  }
  if (hasMethod(client, 'evalsha')) {
    const ioredis = client as IoRedisClient;
    return (method: 'eval' | 'evalSha', script: string, keys: string[], request: string) =>
      ioredis[method === 'eval' ? 'eval' : 'evalsha'](script, keys.length, ...keys, request);
  }
  // A URL is a likely mistake, and may hold a password.
  const got = hasMethod(client, 'then')
    ? 'a promise; await it'
    : typeof client === 'string'
      ? 'text'
      : describeValue(client);
  throw new TypeError(`RedisStore takes a client or cluster of ioredis or node-redis, but got ${got}.`);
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
    return JSON.parse(String(reply));
  };
}
