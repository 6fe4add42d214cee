/** What the store needs from a client, whichever library it comes from. */
export interface Driver {
  /** In a cluster, a command can be held up while its node answers later ones. */
  readonly clustered: boolean;
  /** The client's settings that break a guarantee, each with its fix. */
  readonly hazards: readonly string[];
  send(method: 'eval' | 'evalSha', script: string, keys: readonly string[], request: string): Promise<unknown>;
  /**
   * Makes the client look for the master of `key` again, where it would not by itself. `demoted` says
   * that the server it is connected to has become a replica.
   */
  findMaster(key: string, demoted: boolean): void;
}

export const neverReconnects = (setting: string): string =>
  `the client does not reconnect, so nothing is shared after its first lost connection. Remove \`${setting}\`.`;
