import { ignore, neverReconnects, type Driver, type Endpoint } from './driver.js';
import { prefixed, slotOf, type KeyPrefix } from './slots.js';

/** All but the first two are optional, because a user's wrapper may pass on no more. */
export interface IoRedis {
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  readonly status?: string;
  readonly options?: Readonly<Record<string, unknown>>;
  readonly retryAttempts?: number;
  readonly manuallyClosing?: boolean;
  readonly connector?: { readonly connecting?: boolean };
  /** A cluster's nodes for each slot, the master first. */
  readonly slots?: readonly (readonly string[] | undefined)[];
  duplicate?(overrides: object): Required<IoRedis>;
  on?(event: 'error', listener: () => void): unknown;
  connect?(): Promise<unknown>;
  disconnect?(reconnect: boolean): void;
  refreshSlotsCache?(): void;
}

const FOLLOWS_FAILOVER_LATE =
  'after a Sentinel failover the client goes on writing to the old master for about ten seconds, ' +
  'so limits are granted twice. Give ioredis `failoverDetector: true`.';
const ASKS_FOR_REPLICA = 'the client asks Sentinel for a replica, which takes no writes. Remove `role: "slave"`.';

/** ioredis 5 ends for good, although nobody closed it, if it hears of a failover while it is asking Sentinel for the master. */
const endedByFailover = ({ status, options, retryAttempts, manuallyClosing, connector }: IoRedis): boolean =>
  status === 'end' &&
  !!options?.failoverDetector &&
  !!retryAttempts &&
  !manuallyClosing &&
  connector?.connecting === false;

const SCOUT_OPTIONS = { retryStrategy: null, sentinelRetryStrategy: null, enableOfflineQueue: true };

const endpointOf = (client: IoRedis): Endpoint => ({
  scout(script, key, signal) {
    const scout = client.duplicate!(SCOUT_OPTIONS);
    signal.addEventListener('abort', () => scout.disconnect(false));
    scout.on('error', ignore);
    return scout.eval(script, 1, key);
  },
  reconnect() {
    if (client.status === 'ready') client.disconnect?.(true);
  },
});

export function ioredisDriver(client: IoRedis): Driver {
  const { options } = client;
  const clustered = client.refreshSlotsCache !== undefined;
  const strategy = clustered ? 'clusterRetryStrategy' : 'retryStrategy';
  const reconnects = !options || typeof options[strategy] === 'function';
  const hazards = reconnects ? [] : [neverReconnects(strategy)];
  if (options?.sentinels && options.role === 'slave') hazards.push(ASKS_FOR_REPLICA);
  else if (options?.sentinels && !options.failoverDetector) hazards.push(FOLLOWS_FAILOVER_LATE);
  const keyPrefix = (options?.keyPrefix ?? '') as KeyPrefix;
  return {
    clustered,
    hazards,
    endpoint: reconnects && !clustered ? endpointOf(client) : undefined,
    masterOf: (key) => client.slots?.[slotOf(prefixed(keyPrefix, key))]?.[0],
    send: (method, script, keys, request) =>
      client[method === 'eval' ? 'eval' : 'evalsha'](script, keys.length, ...keys, request),
    findMaster() {
      if (endedByFailover(client)) client.connect?.().catch(ignore);
      // A cluster does this when a connection closes, but that of a frozen or unreachable master stays open.
      if (client.status === 'ready') client.refreshSlotsCache?.();
    },
  };
}
