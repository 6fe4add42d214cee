import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Redis } from 'ioredis';
import { Bulkhead as Limited } from 'nestjs-seawall';
import { Bulkhead, CircuitBreaker, RateLimiter, RateLimiterRegistry, Retry } from 'nestjs-seawall/core';
import { RedisStore } from 'nestjs-seawall/redis';
import { createClient, RESP_TYPES } from 'redis';
import { HOST } from '../../scripts/redis-server.js';
import { boot } from '../support/boot.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';
import { eventsOf, hang, heldWork, rejectionOf, thrownBy, watch } from '../support/watched-calls.js';
import { cuttable, recording } from './clients.js';

const shared = true;
const ONE_AN_HOUR = { shared, limitForPeriod: 1, limitRefreshPeriod: '1h', timeoutDuration: 0 };

describe('setting up sharing', () => {
  it.each([Bulkhead, CircuitBreaker, RateLimiter, Retry])('fails for a shared %p with no store', (Policy) => {
    expect(thrownBy(() => new Policy('x', { shared }))).toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringMatching(/shared: needs a store.*new RedisStore/),
    });
  });

  it('lists every instance that inherits `shared` when the store is something else', () => {
    const config = { configs: { default: { shared } }, instances: { a: {}, b: { shared: false }, c: {} } };
    const { problems } = thrownBy(() => new RateLimiterRegistry(config, { store: recording() }));
    expect(problems.map(({ key }) => key)).toEqual([
      'rateLimiter.instances.a.shared',
      'rateLimiter.instances.c.shared',
    ]);
  });

  it('says what is wrong with a client, without showing a URL', () => {
    expect(() => new RedisStore('redis://:secret@example.invalid')).toThrow(/ioredis or node-redis, but got text\.$/);
    expect(() => new RedisStore(Promise.resolve())).toThrow('await it');
  });

  it.each([
    ['node-redis 3', () => ({ evalsha() {}, send_command() {} }), 'npm install redis@latest'],
    ["node-redis 4's legacy mode", () => ({ evalSha() {}, options: { legacyMode: true } }), 'give it `client.v4`'],
    ['a legacy view of node-redis', () => createClient().legacy(), '`legacy()`; give it the client itself'],
    ['a transaction', () => createClient().multi(), 'transaction; give it the client itself'],
    ['a pipeline', () => new Redis({ lazyConnect: true }).pipeline(), 'a pipeline'],
  ])('names the fix for %s, whose commands give no promise', (_what, client, fix) => {
    expect(() => new RedisStore(client())).toThrow(fix);
  });

  it('warns an application that is given a store which an earlier one has closed', async () => {
    const store = new RedisStore(recording());
    await (await boot([], { store })).app.close();
    expect((await boot([], { store })).logs).toContainEqual(expect.stringContaining('is closed, so nothing is shared'));
  });

  it('lists every bad option', () => {
    const { problems } = thrownBy(() => new RedisStore(recording(), { prefix: '{app}', timeout: 'soon' }));
    expect(problems.map(({ key }) => key)).toEqual(['RedisStore.timeout', 'RedisStore.prefix']);
  });
});

describeWith('redis-server')('a Redis store', () => {
  const redis = useRedis();
  const nodeRedisWith = (socket) =>
    createClient({ socket: { host: HOST, port: redis.server.port, ...socket } }).connect();

  it('serves both clients together, whatever their protocol, key prefix and reply types', async () => {
    const socket = { host: HOST, port: redis.server.port };
    const nodeRedis = await createClient({ socket, RESP: 2 }).connect();
    try {
      const buffers = nodeRedis.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
      const first = redis.replica({ prefix: 'b' }, redis.connect({ keyPrefix: 'a:', stringNumbers: true }));
      await new RateLimiter('l', ONE_AN_HOUR, first).execute(() => 'ran');
      const second = new RateLimiter('l', ONE_AN_HOUR, redis.replica({ prefix: 'a:b' }, buffers));
      expect(await rejectionOf(second.execute(() => 'ran'))).toMatchObject({ code: 'REQUEST_NOT_PERMITTED' });
    } finally {
      nodeRedis.destroy();
    }
  });

  it.each([
    [CircuitBreaker, 'CALL_NOT_PERMITTED'],
    [RateLimiter, 'REQUEST_NOT_PERMITTED'],
    [Bulkhead, 'BULKHEAD_FULL'],
  ])('makes a %p that is set to refuse give its usual error, and name the cause', async (Policy, code) => {
    const client = cuttable(redis.connect());
    client.cut();
    const policy = new Policy('x', { shared, whenStoreUnavailable: 'refuse' }, redis.replica({}, client));
    expect(await rejectionOf(policy.execute(() => 'ran'))).toMatchObject({
      code,
      message: expect.stringContaining('shared store is unavailable'),
      cause: { code: 'STORE_UNAVAILABLE' },
    });
    client.mend();
    await eventually(() => policy.execute(() => 'ran'));
  });

  it.each([
    ['retryStrategy', () => redis.connect({ retryStrategy: null })],
    ['reconnectStrategy: false', () => nodeRedisWith({ reconnectStrategy: false })],
    ['socketTimeout', () => nodeRedisWith({ socketTimeout: 600_000 })],
  ])(
    'warns once, at its first use, about a client that would not reconnect because of %s',
    async (setting, connect) => {
      const client = await connect();
      const env = redis.replica({}, client);
      expect(env.warnings).toEqual([]);
      for (const name of ['a', 'b']) await new RateLimiter(name, ONE_AN_HOUR, env).execute(() => 'ran');
      client.destroy?.();
      expect(env.warnings).toEqual([expect.stringMatching(`does not reconnect.*\`${setting}\``)]);
    },
  );

  it('sends nothing more to a Redis that has stopped answering, but one probe', async () => {
    const client = recording(redis.connect());
    const limiter = new RateLimiter('l', { shared }, redis.replica({ timeout: 50, pollInterval: 1 }, client));
    redis.server.pause();
    await limiter.execute(() => 'ran');
    await eventually(() => expect(client.requests).toHaveLength(2));
    for (let i = 0; i < 40; i++) await limiter.execute(() => sleep(1));
    expect(client.requests).toHaveLength(2);
  });

  it('stays in one outage for as long as Redis answers but cannot write', async () => {
    const client = recording(redis.connect());
    const env = redis.replica({ pollInterval: 1 }, client);
    const events = eventsOf(env.store);
    await redis.client.config('SET', 'min-replicas-to-write', 1);
    try {
      expect(await new RateLimiter('l', { shared }, env).execute(() => 'ran')).toBe('ran');
      await eventually(() => expect(client.requests.length).toBeGreaterThan(4));
      expect(env.warnings).toEqual([expect.stringContaining('NOREPLICAS')]);
    } finally {
      await redis.client.config('SET', 'min-replicas-to-write', 0);
    }
    await eventually(() => expect(events).toMatchObject([{ type: 'STORE_LOST' }, { type: 'STORE_REJOINED' }]));
  });

  it('does not take a pause of its own process for an outage', async () => {
    const client = cuttable(redis.connect());
    const env = redis.replica({ timeout: 1000 }, client);
    client.hold();
    const call = new RateLimiter('l', { shared }, env).execute(() => 'ran');
    await eventually(() => expect(client.requests).toHaveLength(1));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    client.mend();
    await call;
    expect(env.warnings).toEqual([]);
  });

  it('does not take a burst of its own commands for an outage, while Redis works through them', async () => {
    const ioredis = redis.connect();
    let line = Promise.resolve();
    // 50 commands every 50 ms, so the last of 1,200 waits longer than the timeout.
    const client = recording(ioredis, (send) => {
      if (client.requests.length % 50 === 0) line = line.then(() => sleep(50));
      return line.then(send);
    });
    await new Bulkhead('h', { shared }, redis.replica()).execute(() => 'loads the script');
    const env = redis.replica({ timeout: 1000 }, client);
    const bulkhead = new Bulkhead('h', { shared }, env);
    const work = heldWork();
    for (let key = 0; key < 1200; key++) watch(bulkhead.execute(work.body, { key }));
    await eventually(() => expect(work.runs.length).toBe(1200));
    expect(env.warnings).toEqual([]);
  });

  it('sends the last outcomes when it closes, then goes quiet and leaves the client open', async () => {
    const ioredis = redis.connect();
    const client = recording(ioredis);
    const env = redis.replica({}, client);
    const breaker = new CircuitBreaker('b', { shared }, env);
    await breaker.execute(() => 'ran');
    await env.store.close();
    const sent = client.requests.length;
    expect(await breaker.execute(() => 'ran')).toBe('ran');
    const other = new CircuitBreaker('b', { shared }, redis.replica());
    await eventually(() => expect(other.metrics.bufferedCalls).toBe(1));
    expect([client.requests.length, env.store.available, env.warnings]).toEqual([sent, false, []]);
    expect(await ioredis.ping()).toBe('PONG');
  });

  it('closes within its timeout when Redis is frozen', async () => {
    const env = redis.replica({ timeout: 50 });
    redis.server.pause();
    watch(new Bulkhead('h', { shared }, env).execute(hang));
    new CircuitBreaker('b', { shared }, env).transitionTo('OPEN');
    await expect(env.store.close()).resolves.toBeUndefined();
  });

  it("joins two Nest applications, reports to the application's logger, and closes with it", async () => {
    @Injectable()
    class Reports {
      @Limited({ name: 'reports', shared, maxConcurrentCalls: 1 })
      async render(work) {
        return work();
      }
    }
    const client = cuttable(redis.connect());
    const first = await boot([Reports], { store: redis.replica({ leaseDuration: '1h' }).store });
    const second = await boot([Reports], { store: redis.replica({ logger: undefined }, client).store });
    await new Promise((started) => watch(first.app.get(Reports).render(() => (started(), hang()))));
    const render = () => second.app.get(Reports).render(() => 'ran');
    expect(await rejectionOf(render())).toMatchObject({ code: 'BULKHEAD_FULL' });
    await first.app.close();
    expect(await render()).toBe('ran');
    client.cut();
    await render();
    expect(second.logs).toContainEqual(expect.stringMatching(/^warn: RedisStore .* is unavailable/));
    await expect(boot([Reports])).rejects.toThrow('needs a store');
  });
});
