import { neverReconnects, type Driver } from './driver.js';

interface Options {
  readonly socket?: { readonly reconnectStrategy?: unknown; readonly socketTimeout?: number };
}

/** A client, a pool or a Sentinel client. */
export interface NodeRedis {
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  readonly options?: Options;
  sendCommand?(command: string[]): Promise<unknown>;
  /** Only a Sentinel client has it. */
  readonly getSentinelNode?: unknown;
}

export interface NodeRedisCluster {
  sendCommand(firstKey: string | undefined, isReadonly: boolean, command: string[]): Promise<unknown>;
}

const STOPS_AFTER_SILENCE =
  'node-redis does not reconnect after its `socketTimeout`, so nothing is shared from then on. Give it a `reconnectStrategy`.';

const ignore = (): void => undefined;

export function nodeRedisDriver(client: NodeRedis): Driver {
  const { reconnectStrategy, socketTimeout } = client.options?.socket ?? {};
  const reconnects = reconnectStrategy !== false;
  const hazards = reconnects ? [] : [neverReconnects('reconnectStrategy: false')];
  if (socketTimeout && reconnectStrategy === undefined) hazards.push(STOPS_AFTER_SILENCE);
  return {
    clustered: false,
    hazards,
    send: (method, script, keys, request) => client[method](script, { keys: [...keys], arguments: [request] }),
    findMaster(_key, demoted) {
      // The server answers what came before and hangs up, and the client connects again. A Sentinel client needs no help.
      if (demoted && reconnects && !client.getSentinelNode) client.sendCommand?.(['QUIT']).catch(ignore);
    },
  };
}

export function nodeRedisClusterDriver(cluster: NodeRedisCluster): Driver {
  return {
    clustered: true,
    hazards: [],
    // Left to find the key itself, node-redis 4 sends a script to any node.
    send: (method, script, keys, request) =>
      cluster.sendCommand(keys[0], false, [method.toUpperCase(), script, String(keys.length), ...keys, request]),
    // Before version 6, only a MOVED reply makes it read the slots again. So this asks any node for the key.
    findMaster: (key) => void cluster.sendCommand(undefined, false, ['GET', key]).catch(ignore),
  };
}
