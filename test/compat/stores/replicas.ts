import { load } from '../../../scripts/compat/releases.js';
import { useFleet } from '../../support/redis-clients.js';

export const shared = true;
export const hourly = (limitForPeriod) => ({ shared, limitForPeriod, limitRefreshPeriod: '1h', timeoutDuration: 0 });
export const STATEFUL = { shared, stateful: true, maxAttempts: 3, waitDuration: 0 };

/** A fleet whose replicas may be of any version. Each makes its policies from its own build. */
export function useMixedFleet() {
  const fleet = useFleet();
  return Object.assign(fleet, {
    async of(version, library, connecting, options = {}) {
      const [core, { RedisStore }] = [await load(version, 'core'), await load(version, 'redis')];
      const replica = await fleet.replica(library, connecting, { pollInterval: 20, ...options }, RedisStore);
      return { ...replica, make: (pattern, name, settings) => new core[pattern](name, settings, replica) };
    },
  });
}
