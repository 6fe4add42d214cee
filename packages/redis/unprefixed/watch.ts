import { quote } from '../../core/index.js';
import { ignore, type Driver } from '../drivers/driver.js';
import type { NodeRedisCluster } from '../drivers/node-redis.js';

/** A fleet that has left state behind shows it in the first few keys. */
const MOST_KEYS = 1000;

/**
 * Release 0.2.0 left out the `keyPrefix` of a node-redis cluster. This looks for such a twin of each key that `driver`
 * is given, and tells of the first. It takes none over, because a twin may as well be another fleet's.
 */
export function watchingForUnprefixed(
  driver: Driver,
  cluster: NodeRedisCluster,
  advise: (text: string) => void,
): Driver {
  let seen: Set<string> | undefined = new Set();
  let advised = false;

  async function look(key: string): Promise<void> {
    if (!Number(await cluster.sendCommand(key, false, ['EXISTS', key])) || advised) return;
    [seen, advised] = [undefined, true];
    advise(
      `${quote(key)} lacks the client's keyPrefix, so it is not used. If this fleet wrote it with release 0.2.0, take ` +
        "its forced states and spent quotas across with copyUnprefixedState() from 'nestjs-seawall/redis', whose " +
        '`remove` option ends this warning. If it belongs to a fleet without a keyPrefix, all is well.',
    );
  }

  return {
    ...driver,
    send(method, script, keys, request) {
      const key = keys[0]!;
      if (seen && !seen.has(key)) {
        if (seen.add(key).size >= MOST_KEYS) seen = undefined;
        look(key).catch(ignore);
      }
      return driver.send(method, script, keys, request);
    },
  };
}
