import { hasMethod } from '../../core/index.js';
import { prefixedCluster, type RedisClient } from '../client.js';
import type { NodeRedisCluster } from '../drivers/node-redis.js';
import { prefixed } from '../drivers/slots.js';
import { Keys } from '../keys.js';
import { configOf } from '../options.js';
import { DUMP, RESTORE_BREAKER, RESTORE_LIMITER, RESTORE_RETRY } from './scripts.js';

export interface CopyUnprefixedOptions {
  /** The store's `prefix`. @default 'seawall' */
  prefix?: string;
  /** Deletes the keys without the `keyPrefix` afterwards. No replica may be using them. @default false */
  remove?: boolean;
}

/** Has node-redis give text as a Buffer: 36 is the protocol's mark for it. */
const AS_BYTES = { typeMapping: { 36: Buffer } };
const AT_ONCE = 64;

/** The keys that hold one instance's state, or that of one of its keys. */
interface State {
  readonly script: string;
  /** Under the `keyPrefix`, it remembers the last copy. */
  readonly mark: string;
  /** The log of transitions, or a retry's index. */
  readonly list: string;
  readonly id: string;
  readonly keys: Set<string>;
}

async function keysUnder(cluster: NodeRedisCluster, root: string): Promise<string[]> {
  const pattern = `${root.replace(/[\\*?[\]]/g, '\\$&')}{*`;
  const found = new Set<string>();
  for (const master of cluster.masters) {
    const node = await cluster.nodeClient(master);
    let cursor = '0';
    do {
      const [next, keys] = (await node.sendCommand(['SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000'])) as unknown[];
      for (const key of keys as unknown[]) found.add(String(key));
      cursor = String(next);
    } while (cursor !== '0');
  }
  return [...found];
}

/** Leases are left out, because their holders renew them where they are. Lists are made anew from the states. */
function statesIn(found: readonly string[], { root, transitions }: Keys): State[] {
  const states = new Map<string, State>();
  for (const key of found) {
    const [name, tag, kind, id] = /^(\{(\w+)[^}]*\})(?::([^/]*))?/.exec(key.slice(root.length)) ?? [];
    const script = { breakers: RESTORE_BREAKER, limiter: RESTORE_LIMITER, retry: RESTORE_RETRY }[kind!];
    if (!script || /\/(trials|probe)$/.test(key) || (id === undefined && kind !== 'limiter')) continue;
    const head = root + name;
    const list = kind === 'breakers' ? transitions : root + tag;
    const state = states.get(head) ?? { script, mark: `${head}/copied`, list, id: id ?? '', keys: new Set([head]) };
    states.set(head, state);
    state.keys.add(key);
  }
  return [...states.values()];
}

async function copy(cluster: NodeRedisCluster, { script, mark, list, id, keys }: State): Promise<number> {
  const run = (source: string, names: (string | Buffer)[], values: (string | Buffer)[]): Promise<unknown> =>
    cluster.sendCommand(names[0], false, ['EVAL', source, String(names.length), ...names, ...values], AS_BYTES);
  const dumps = (await run(DUMP, [...keys], [])) as Buffer[];
  const targets = [mark, list, ...keys].map((key) => prefixed(cluster._keyPrefix!, key));
  return Number(await run(script, targets, [id, ...dumps]));
}

async function inBatches<T, R>(items: readonly T[], action: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let i = 0; i < items.length; i += AT_ONCE) {
    results.push(...(await Promise.all(items.slice(i, i + AT_ONCE).map(action))));
  }
  return results;
}

/**
 * Release 0.2.0 left out the `keyPrefix` of a node-redis cluster. This copies the breakers, balances and retry counts
 * that it wrote to the keys with that prefix. It may run beside live replicas, and again for what has changed. Where both keys exist, the
 * later order, the lower balance and the higher count win.
 *
 * @returns How many states it found without the prefix, and how many of those changed what is under it.
 */
export async function copyUnprefixedState(
  client: RedisClient,
  { remove = false, ...options }: CopyUnprefixedOptions = {},
): Promise<{ found: number; copied: number }> {
  const cluster = prefixedCluster(client);
  if (!cluster) {
    throw new TypeError(
      hasMethod(client, 'then')
        ? 'copyUnprefixedState takes a client, but got a promise; await it.'
        : 'copyUnprefixedState takes a cluster of node-redis that has a keyPrefix. No other client lost its prefix.',
    );
  }
  const keys = new Keys(configOf(options).prefix);
  const found = await keysUnder(cluster, keys.root);
  const states = statesIn(found, keys);
  const changes = await inBatches(states, (state) => copy(cluster, state));
  if (remove === true) {
    const marks = states.map(({ mark }) => prefixed(cluster._keyPrefix!, mark));
    for (const spent of [found, marks]) await inBatches(spent, (key) => cluster.sendCommand(key, false, ['DEL', key]));
  }
  return { found: changes.length, copied: changes.filter(Boolean).length };
}
