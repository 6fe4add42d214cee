/** What the store needs from a client, whichever library it comes from. */
export interface Driver {
  /** In a cluster, a command can be held up while its node answers later ones. */
  readonly clustered: boolean;
  /** The client's settings that break a guarantee, each with its fix. */
  readonly hazards: readonly string[];
  /** Absent where a new connection cannot reach another server, or the client sees to that itself. */
  readonly endpoint?: Endpoint | undefined;
  send(method: 'eval' | 'evalSha', script: string, keys: readonly string[], request: string): Promise<unknown>;
  /** In a cluster, the address of the master that the client takes to have `key`, once it knows one. */
  masterOf?(key: string): string | undefined;
  /** Makes the client look for the master of `key` again, where it would not by itself. It drops no connection. */
  findMaster?(key: string): void;
}

/** The address that a client connects to, which a failover may give to another server. */
export interface Endpoint {
  /** Runs a script on a new connection with the client's settings. That stays open until `signal` aborts. */
  scout(script: string, key: string, signal: AbortSignal): Promise<unknown>;
  /** Makes the client drop its connection, and open another. */
  reconnect(): void;
}

export const neverReconnects = (setting: string): string =>
  `the client does not reconnect, so nothing is shared after its first lost connection. Remove \`${setting}\`.`;

export const ignore = (): void => undefined;
