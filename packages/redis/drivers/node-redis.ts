import { ignore, neverReconnects, type Driver, type Endpoint } from './driver.js';
import { prefixed, slotOf, type KeyPrefix } from './slots.js';

interface Options {
  readonly socket?: { readonly reconnectStrategy?: unknown; readonly socketTimeout?: number };
}

interface Scripting {
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  /** From version 6 on. A cluster or pool shows its `keyPrefix` nowhere else. */
  readonly _keyPrefix?: KeyPrefix;
}

interface Duplicate extends Scripting {
  readonly isOpen: boolean;
  on(event: 'error', listener: () => void): unknown;
  connect(): Promise<unknown>;
  /** Version 4 has only `disconnect`. */
  destroy?(): unknown;
  disconnect(): unknown;
}

/** A client, a pool or a Sentinel client. */
export interface NodeRedis extends Scripting {
  readonly options?: Options;
  sendCommand?(command: string[]): Promise<unknown>;
  duplicate?(overrides: object): Duplicate;
  /** Only a pool has it. */
  execute?<T>(task: (client: NodeRedis) => T): Promise<T>;
  /** Only a Sentinel client has it. */
  readonly getSentinelNode?: unknown;
}

export interface NodeRedisCluster extends Scripting {
  readonly slots?: readonly ({ readonly master: { readonly address: string } } | undefined)[];
  readonly masters: readonly unknown[];
  nodeClient(node: unknown): Promise<Required<Pick<NodeRedis, 'sendCommand'>>>;
  /** From version 5 on. */
  readonly withTypeMapping?: unknown;
  /** It puts no `keyPrefix` before any key. */
  sendCommand(
    firstKey: string | Buffer | undefined,
    isReadonly: boolean,
    command: (string | Buffer)[],
    options?: object,
  ): Promise<unknown>;
}

const STOPS_AFTER_SILENCE =
  'node-redis does not reconnect after its `socketTimeout`, so nothing is shared from then on. Give it a `reconnectStrategy`.';

const senderOf =
  (client: Scripting): Driver['send'] =>
  (method, script, keys, request) =>
    client[method](script, { keys: [...keys], arguments: [request] });

function endpointOf(client: NodeRedis): Endpoint {
  const duplicateOf = (model: NodeRedis): Duplicate =>
    model.duplicate!({
      socket: { ...model.options?.socket, reconnectStrategy: false },
      keyPrefix: client._keyPrefix,
      clientSideCache: undefined,
    });
  return {
    async scout(script, key, signal) {
      const scout = client.duplicate ? duplicateOf(client) : await client.execute!(duplicateOf);
      const close = (): void => {
        if (scout.isOpen) Promise.resolve(scout.destroy ? scout.destroy() : scout.disconnect()).catch(ignore);
      };
      signal.throwIfAborted();
      signal.addEventListener('abort', close);
      scout.on('error', ignore);
      await scout.connect();
      return scout.eval(script, { keys: [key], arguments: [] });
    },
    // The server answers what came before and hangs up, and the client connects again.
    reconnect: () => void client.sendCommand?.(['QUIT']).catch(ignore),
  };
}

export function nodeRedisDriver(client: NodeRedis): Driver {
  const { reconnectStrategy, socketTimeout } = client.options?.socket ?? {};
  const reconnects = reconnectStrategy !== false;
  const hazards = reconnects ? [] : [neverReconnects('reconnectStrategy: false')];
  if (socketTimeout && reconnectStrategy === undefined) hazards.push(STOPS_AFTER_SILENCE);
  const endpoint = reconnects && !client.getSentinelNode ? endpointOf(client) : undefined;
  return { clustered: false, hazards, endpoint, send: senderOf(client) };
}

export function nodeRedisClusterDriver(cluster: NodeRedisCluster): Driver {
  const keyPrefix = cluster._keyPrefix ?? '';
  // Left to find the key itself, node-redis 4 sends a script to any node. It has no `keyPrefix` to miss.
  const sendRouted: Driver['send'] = (method, script, keys, request) =>
    cluster.sendCommand(keys[0], false, [method.toUpperCase(), script, String(keys.length), ...keys, request]);
  return {
    clustered: true,
    hazards: [],
    send: cluster.withTypeMapping ? senderOf(cluster) : sendRouted,
    masterOf: (key) => cluster.slots?.[slotOf(prefixed(keyPrefix, key))]?.master.address,
    // Before version 6, only a MOVED reply makes it read the slots again. So this asks any node for the key.
    findMaster: (key) => void cluster.sendCommand(undefined, false, ['GET', prefixed(keyPrefix, key)]).catch(ignore),
  };
}
