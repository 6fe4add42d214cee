import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import KeyvRedis, { createKeyv } from '@keyv/redis';
import { Injectable, Module } from '@nestjs/common';
import { createCache } from 'cache-manager';
import { Keyv } from 'keyv';
import { Cached, CacheRegistry, invalidateAllCached, invalidateCached } from 'nestjs-seawall';
import { Cache } from 'nestjs-seawall/core';
import { createClient } from 'redis';
import { HOST } from '../../scripts/redis-server.js';
import { boot } from '../support/boot.js';
import { manualEnvironment } from '../support/manual-environment.js';
import { eventually, useRedis } from '../support/redis-server.js';
import { describeWith } from '../support/system-package.js';

let upstream;
beforeEach(() => void (upstream = (answer) => answer));

/** A class of its own for each replica, as each process has. */
function catalogueClass() {
  @Injectable()
  class Catalogue {
    constructor(readonly region: string) {}

    @Cached({ name: 'films', ttl: '1m', staleIfError: '1h' })
    async title(id: number) {
      return upstream(`${this.region} title ${id}`);
    }

    @Cached('films')
    async rating(id: number) {
      return upstream(`${this.region} rating ${id}`);
    }
  }
  return Catalogue;
}

describeWith('redis-server')('@Cached on Redis', () => {
  const redis = useRedis();
  const clients = [];
  afterEach(() => Promise.all(clients.splice(0).map((keyv) => keyv.store.disconnect(true))));

  function keyv() {
    clients.push(createKeyv(`redis://${HOST}:${redis.server.port}`).on('error', () => undefined));
    return clients.at(-1);
  }

  const stored = (count) => eventually(async () => expect(await redis.client.dbsize()).toBe(count));
  const unreachable = () => Promise.reject(new Error('down'));

  describe.each([
    ['Keyv', keyv],
    ['cache-manager', () => createCache({ stores: [keyv()] })],
  ])('through %s', (_name, connect) => {
    const bootWith = (metadata) =>
      boot(metadata, { config: { cache: { configs: { default: { store: connect() } } } } });

    async function replica(regions = ['eu', 'us']) {
      const Catalogue = catalogueClass();
      const booted = await bootWith(
        regions.map((region) => ({ provide: region, useFactory: () => new Catalogue(region) })),
      );
      return { ...booted, eu: booted.app.get('eu'), us: booted.app.get('us') };
    }

    it('gives each method of each provider its own values in every replica, whatever the order of start-up', async () => {
      const everything = ({ eu, us }) => Promise.all([eu.title(1), us.title(1), eu.rating(1), us.rating(1)]);
      const expected = ['eu title 1', 'us title 1', 'eu rating 1', 'us rating 1'];
      expect(await everything(await replica())).toEqual(expected);
      await stored(4);
      upstream = unreachable;
      expect(await everything(await replica(['us', 'eu']))).toEqual(expected);
    });

    it('keeps types and text, for as long as a value can be of use', async () => {
      const value = { at: new Date(5), big: 1n, none: undefined, text: ':base64:YQ==', bytes: Buffer.from('a') };
      upstream = () => value;
      await (await replica()).eu.title(1);
      await stored(1);
      upstream = unreachable;
      const { eu, clock } = await replica();
      await clock.advance(60_000);
      expect(await eu.title(1)).toStrictEqual(value);
      const left = await redis.client.pttl((await redis.client.keys('*'))[0]);
      expect([left > 3_600_000, left <= 3_660_000]).toEqual([true, true]);
    });

    it.each([
      ['invalidateCached', ({ eu }) => invalidateCached(eu, 'title', 1)],
      ['the registry', ({ app }) => app.get(CacheRegistry).cache('films').invalidate(1)],
    ])(
      'is invalidated through %s by a replica that never read it, during a run elsewhere',
      async (_how, invalidate) => {
        const [reader, writer] = [await replica(), await replica()];
        let finish;
        upstream = () => new Promise((resolve) => (finish = resolve));
        const early = reader.eu.title(1);
        await eventually(() => expect(finish).toBeDefined());
        expect(await invalidate(writer)).toBe(true);
        finish('before');
        await early;
        await stored(2);
        upstream = () => 'after';
        expect(await writer.eu.title(1)).toBe('after');
      },
    );

    it("has all of one method's entries invalidated by another replica, and no other's", async () => {
      const [reader, writer] = [await replica(), await replica()];
      const everything = ({ eu, us }) => Promise.all([eu.title(1), eu.title(2), eu.rating(1), us.title(1)]);
      await everything(reader);
      await stored(4);
      expect(await invalidateAllCached(writer.eu, 'title')).toBe(true);
      upstream = () => 'after';
      expect(await everything(reader)).toEqual(['after', 'after', 'eu rating 1', 'us title 1']);
      expect(await writer.app.get(CacheRegistry).cache('films').invalidateAll()).toBe(true);
      upstream = () => 'last';
      expect(await everything(reader)).toEqual(Array(4).fill('last'));
    });

    it('takes one command for a hit', async () => {
      const { eu, clock } = await replica();
      await eu.title(1);
      await eventually(() => expect(clock.pendingTimers).toBe(0));
      await redis.client.config('RESETSTAT');
      await eu.title(1);
      expect((await redis.client.info('commandstats')).match(/cmdstat_m?get:calls=\d+/g)).toEqual([
        'cmdstat_mget:calls=1',
      ]);
    });

    it.each([
      ['reads', '@read'],
      ['writes', '@write'],
    ])("counts and logs Redis's refusal of %s, and confirms no invalidation", async (_what, category) => {
      const { eu, app, logs } = await replica();
      await redis.client.acl('SETUSER', 'default', `-${category}`);
      try {
        expect(await eu.title(1)).toBe('eu title 1');
        await eventually(() => expect(app.get(CacheRegistry).cache('films').metrics.storeErrors).toBe(1));
        expect([logs, await invalidateCached(eu, 'title', 1)]).toEqual([[expect.stringContaining('NOPERM')], false]);
      } finally {
        await redis.client.acl('SETUSER', 'default', '+@all');
      }
    });

    it('goes on while Redis hangs, and uses it again afterwards', async () => {
      const { eu, clock, logs } = await replica();
      await eu.title(1);
      await stored(1);
      await eventually(() => expect(clock.pendingTimers).toBe(0));
      redis.server.pause();
      upstream = () => 'live';
      const call = eu.title(1);
      await clock.advance(250);
      expect([await call, logs]).toEqual(['live', [expect.stringContaining('did not answer within 250 ms')]]);
      redis.server.resume();
      await clock.advance(1000);
      expect(await eu.title(1)).toBe('eu title 1');
    });

    it('keeps objects out of Redis that another replica could confuse, and says so', async () => {
      const Catalogue = catalogueClass();
      @Module({})
      class Region {}
      const regionOf = (region) => ({
        module: Region,
        providers: [
          { provide: Catalogue, useValue: new Catalogue(region) },
          { provide: region, useExisting: Catalogue },
        ],
      });
      const { app, logs } = await bootWith({ imports: [regionOf('eu'), regionOf('us')] });
      expect([await app.get('eu').title(1), await app.get('us').title(1)]).toEqual(['eu title 1', 'us title 1']);
      expect([await redis.client.dbsize(), logs]).toEqual([0, [expect.stringContaining('under a token of its own')]]);
    });
  });

  async function nodeRedis() {
    const client = await createClient({ url: `redis://${HOST}:${redis.server.port}` }).connect();
    clients.push({ store: { disconnect: () => client.destroy() } });
    return client;
  }

  function prefixingKeyv(namespace) {
    clients.push(new Keyv(new KeyvRedis(`redis://${HOST}:${redis.server.port}`), { namespace }));
    return clients.at(-1);
  }

  it.each([
    ['a node-redis client', nodeRedis],
    ['an ioredis client', () => redis.connect()],
    ['a Keyv with a prefix', () => prefixingKeyv('shop')],
    ["a Keyv whose prefix is the library's", () => prefixingKeyv('seawall')],
  ])('shares, invalidates and expires through %s', async (_name, connect) => {
    const env = manualEnvironment();
    const options = { ttl: '1m', store: await connect() };
    const [a, b] = [new Cache('c', options, env), new Cache('c', options, env)];
    await a.execute(() => 'before', { key: 1 });
    await stored(1);
    expect(await b.execute(() => 'unused', { key: 1 })).toBe('before');
    expect([await b.invalidate(1), await b.invalidateAll()]).toEqual([true, true]);
    expect(await a.execute(() => 'after', { key: 1 })).toBe('after');
    await stored(3);
    const left = await Promise.all((await redis.client.keys('*')).map((key) => redis.client.pttl(key)));
    expect([Math.min(...left) > 0, Math.min(...left) <= 60_000, env.warnings]).toEqual([true, true, []]);
  });
});
