import { expect } from '@jest/globals';
import { HOST, RedisCluster, RedisServer } from '../../scripts/redis-server.js';
import { eventually } from './redis-server.js';

// Failovers are ordered by the test. With time limits short enough to wait for, a busy machine would cause its own.

export const MASTER_NAME = 'main';

/** Resolves when `replica` has all that `master` has now. */
export async function caughtUp(master, replica) {
  const offsetOf = async (server) => Number(/master_repl_offset:(\d+)/.exec(await server.command('INFO'))[1]);
  await eventually(async () => expect(await master.command('INFO', 'replication')).toContain('state=online'));
  const offset = await offsetOf(master);
  await eventually(async () => expect(await offsetOf(replica)).toBeGreaterThanOrEqual(offset));
}

/** A master and its replica. */
export async function startPair() {
  const [master, replica] = await Promise.all([RedisServer.start(), RedisServer.start()]);
  await replica.command('REPLICAOF', HOST, master.port);
  await caughtUp(master, replica);
  return { master, replica, stop: () => Promise.all([master.stop(), replica.stop()]) };
}

/** A pair, and one Sentinel that watches it. */
export async function startSentinel() {
  const pair = await startPair();
  const sentinel = await RedisServer.start({
    sentinel: `sentinel monitor ${MASTER_NAME} ${HOST} ${pair.master.port} 1\n`,
  });
  return {
    ...pair,
    sentinel,
    /** Resolves when Sentinel has made the replica the master, and has said so. */
    async failOver() {
      await eventually(() => sentinel.command('SENTINEL', 'FAILOVER', MASTER_NAME));
      await eventually(async () => {
        const fields = await sentinel.command('SENTINEL', 'MASTER', MASTER_NAME);
        expect(Object.values(fields).flat()).toContain(String(pair.replica.port));
      }, 60_000);
    },
    stop: () => Promise.all([pair.stop(), sentinel.stop()]),
  };
}

const idOf = (node) => node.command('CLUSTER', 'MYID');

/** Three masters, to which a test can add replicas, and between which it can move slots. */
export async function startCluster() {
  const cluster = await RedisCluster.start();
  const masters = [...cluster.nodes];
  const slotOf = (key) => masters[0].command('CLUSTER', 'KEYSLOT', key);

  async function masterOf(key) {
    const slot = await slotOf(key);
    const ranges = await masters[0].command('CLUSTER', 'SLOTS');
    const [, , [, port]] = ranges.find(([from, to]) => from <= slot && slot <= to);
    return masters.find((node) => node.port === port);
  }

  return {
    ports: cluster.ports,
    masterOf,
    command: cluster.command,
    stop: cluster.stop,

    /** Gives the master of `key` a replica. `takeOver` makes that the master, whether or not the old one is alive. */
    async replicate(key) {
      const [master, replica] = [await masterOf(key), await RedisServer.start({ clustered: true })];
      cluster.nodes.push(replica);
      await replica.command('CONFIG', 'SET', 'cluster-replica-no-failover', 'yes');
      for (const node of masters) await replica.command('CLUSTER', 'MEET', HOST, node.port, node.busPort);
      await eventually(async () => replica.command('CLUSTER', 'REPLICATE', await idOf(master)));
      const id = await idOf(replica);
      for (const node of masters)
        await eventually(async () => expect(await node.command('CLUSTER', 'NODES')).toContain(id));
      async function takeOver() {
        masters[masters.indexOf(master)] = replica;
        await replica.command('CLUSTER', 'FAILOVER', 'TAKEOVER');
      }
      return { master, replica, takeOver };
    },

    /** Starts to move the slot of `key` to another master, and gives the function that finishes. */
    async beginMigration(key) {
      const [slot, source] = [await slotOf(key), await masterOf(key)];
      const target = masters.find((node) => node !== source);
      await target.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', await idOf(source));
      await source.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', await idOf(target));
      return async () => {
        for (let keys; (keys = await source.command('CLUSTER', 'GETKEYSINSLOT', slot, 100)).length > 0;) {
          await source.command('MIGRATE', HOST, target.port, '', 0, 10_000, 'KEYS', ...keys);
        }
        for (const node of new Set([target, ...masters])) {
          await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', await idOf(target));
        }
      };
    },
  };
}
