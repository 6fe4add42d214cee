import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { CircuitBreaker, RateLimiter } from 'nestjs-seawall/core';
import { HOST } from '../../scripts/redis-server.js';
import { granted, LIBRARIES, useFleet } from '../support/redis-clients.js';
import { eventually } from '../support/redis-server.js';
import { caughtUp, startPair, startSentinel } from '../support/redis-topologies.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeWith } from '../support/system-package.js';
import { startRelay } from '../support/tcp-relay.js';

const shared = true;
const QUOTA = { shared, limitForPeriod: 40, limitRefreshPeriod: '1h', timeoutDuration: 0 };
const sum = (counts) => counts.reduce((a, b) => a + b);

describeWith('redis-server')('a fleet with one replica for each client library', () => {
  const fleet = useFleet();

  /** Resolves when a call of each replica has left its mark on `server`. */
  async function writingTo(server, replicas) {
    for (const [index, replica] of replicas.entries()) {
      const name = LIBRARIES[index].title.replace(' ', '-');
      const limiter = new RateLimiter(name, { ...QUOTA, limitForPeriod: 1e6 }, replica);
      await eventually(async () => {
        await granted(limiter, 1);
        expect([name, await server.command('EXISTS', `${fleet.prefix}:v1:{limiter:${name}}`)]).toEqual([name, 1]);
        expect(replica.store.available).toBe(true);
      }, 60_000);
    }
  }

  describe('behind Sentinel', () => {
    it.each([
      ['a planned failover', () => undefined],
      ['the death of the master', (master) => master.kill()],
    ])('keeps its quota and a forced state through %s', async (_what, fail) => {
      const servers = fleet.using(await startSentinel());
      const replicas = await Promise.all(
        LIBRARIES.map((each) => fleet.replica(each, each.sentinel(servers.sentinel.port))),
      );
      const limiters = replicas.map((each) => new RateLimiter('quota', QUOTA, each));
      const breakers = replicas.map((each) => new CircuitBreaker('b', { shared }, each));
      const allIn = (state) =>
        eventually(() => expect(breakers.map((each) => each.state)).toEqual(Array(4).fill(state)));
      breakers[0].transitionTo('FORCED_OPEN');
      await allIn('FORCED_OPEN');
      expect(sum(await Promise.all(limiters.map((each) => granted(each, 3))))).toBe(12);
      expect(replicas.flatMap(({ warnings }) => warnings)).toEqual([]);
      await caughtUp(servers.master, servers.replica);
      await fail(servers.master);
      await servers.failOver();
      await writingTo(servers.replica, replicas);
      expect(sum(await Promise.all(limiters.map((each) => granted(each, 20))))).toBe(28);
      await allIn('FORCED_OPEN');
      breakers[3].transitionTo('CLOSED');
      await allIn('CLOSED');
    });

    it('connects ioredis 5 again when news of the failover has ended it, but not once it has been closed', async () => {
      const [library] = LIBRARIES;
      const servers = fleet.using(await startSentinel());
      const relay = fleet.using(await startRelay(servers.sentinel.port));
      const replica = await fleet.replica(library, library.sentinel(relay.port, { retryStrategy: () => 0 }));
      const { client } = replica;
      await eventually(async () => expect(await servers.sentinel.command('CLIENT', 'LIST')).toContain(' sub=1 '));
      // Now the client spends nearly all its time waiting for Sentinel's answer.
      relay.delay(200);
      const ended = new Promise((resolve) => client.once('end', resolve));
      await servers.master.kill();
      await Promise.all([servers.failOver(), ended]);
      relay.mend();
      await writingTo(servers.replica, [replica]);
      client.disconnect();
      await granted(new RateLimiter('quota', QUOTA, replica), 1);
      await sleep(1500);
      expect(client.status).toBe('end');
    });

    it.each(LIBRARIES.slice(0, 2))(
      'warns once that $title without failoverDetector would grant limits twice',
      async (library) => {
        const { sentinel } = fleet.using(await startSentinel());
        const replica = await fleet.replica(library, library.sentinel(sentinel.port, { failoverDetector: false }));
        for (const name of ['a', 'b']) await granted(new RateLimiter(name, QUOTA, replica), 1);
        expect(replica.warnings).toEqual([expect.stringContaining('Give ioredis `failoverDetector: true`')]);
      },
    );
  });

  describe('behind a managed endpoint', () => {
    it('leaves a connection that survives to the old master, and carries on at the new one', async () => {
      const { master, replica: standby } = fleet.using(await startPair());
      const endpoint = fleet.using(await startRelay(master.port));
      const replicas = await Promise.all(
        LIBRARIES.map((each) => fleet.replica(each, each.server(endpoint.port), { timeout: '10s' })),
      );
      const limiters = replicas.map((each) => new RateLimiter('quota', QUOTA, each));
      await Promise.all(limiters.map((each) => granted(each, 3)));
      await caughtUp(master, standby);
      await standby.command('REPLICAOF', 'NO', 'ONE');
      await master.command('REPLICAOF', HOST, standby.port);
      await caughtUp(standby, master);
      endpoint.targetPort = standby.port;
      expect(await Promise.all(limiters.map((each) => granted(each, 2)))).toEqual([2, 2, 2, 2]);
      await writingTo(standby, replicas);
      expect(sum(await Promise.all(limiters.map((each) => granted(each, 20))))).toBe(20);
      for (const { warnings } of replicas) {
        expect(warnings).toEqual([expect.stringContaining('READONLY'), expect.stringContaining('is back')]);
      }
    });

    it('reaches the master through an endpoint that takes it and its replicas in turn', async () => {
      const { master, replica: reader } = fleet.using(await startPair());
      const replicas = [];
      for (const library of LIBRARIES) {
        const endpoint = fleet.using(await startRelay(reader.port));
        let connections = 0;
        Object.defineProperty(endpoint, 'targetPort', { get: () => [reader, master, reader][connections++ % 3].port });
        replicas.push(await fleet.replica(library, library.server(endpoint.port)));
        await granted(new RateLimiter('quota', QUOTA, replicas.at(-1)), 1);
      }
      await writingTo(master, replicas);
    });

    const idOf = ({ client }) => (client.call ? client.call('CLIENT', 'ID') : client.clientId());

    it("leaves the user's connection alone when its own server is promoted", async () => {
      const { replica: server } = fleet.using(await startPair());
      // The first probe comes at 600 ms, the search for the master at 1,000, and the next probe at 1,600.
      const replicas = await Promise.all(
        LIBRARIES.map((each) => fleet.replica(each, each.server(server.port), { pollInterval: 600 })),
      );
      const ids = await Promise.all(replicas.map(idOf));
      await Promise.all(replicas.map((each) => granted(new RateLimiter('quota', QUOTA, each), 1)));
      await sleep(750);
      await server.command('REPLICAOF', 'NO', 'ONE');
      await writingTo(server, replicas);
      expect(await Promise.all(replicas.map(idOf))).toEqual(ids);
    });

    it("leaves the user's connection alone while a new one would reach a replica too", async () => {
      const { replica: reader } = fleet.using(await startPair());
      const replicas = await Promise.all(LIBRARIES.map((each) => fleet.replica(each, each.server(reader.port))));
      const ids = await Promise.all(replicas.map(idOf));
      const count = async (figure) => Number(new RegExp(`${figure}:(\\d+)`).exec(await reader.command('INFO'))[1]);
      const clients = await count('connected_clients');
      await Promise.all(replicas.map((each) => granted(new RateLimiter('quota', QUOTA, each), 1)));
      // Long enough for three searches for the master.
      for (const until = Date.now() + 3500; Date.now() < until;) {
        expect(await Promise.all(replicas.map(idOf))).toEqual(ids);
      }
      await Promise.all(replicas.map(({ store }) => store.close()));
      await eventually(async () => expect(await count('connected_clients')).toBe(clients));
      for (const { warnings } of replicas) expect(warnings).toEqual([expect.stringMatching(/READONLY.*primary/)]);
    });
  });
});
