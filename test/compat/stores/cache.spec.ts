import { afterEach, describe, expect, it } from '@jest/globals';
import { createKeyv } from '@keyv/redis';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { createCache } from 'cache-manager';
import fc from 'fast-check';
import { load, RELEASES, TODAY } from '../../../scripts/compat/releases.js';
import { HOST } from '../../../scripts/redis-server.js';
import { eventually, useRedis } from '../../support/redis-server.js';
import { describeWith } from '../../support/system-package.js';

const builds = Object.fromEntries(
  await Promise.all([...RELEASES, TODAY].map(async (each) => [each, await load(each)])),
);
const WITH_CACHE = RELEASES.filter((release) => builds[release].Cached);
const seed = Number(process.env.PROPERTY_SEED ?? 1);

const leaves = [fc.string({ unit: 'binary' }), fc.double(), fc.boolean(), fc.constant(null), fc.constant(undefined)];
const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(...leaves, fc.date({ noInvalidDate: true }), fc.uint8Array(), fc.uint8Array().map(Buffer.from)),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.dictionary(fc.string(), tie('value'), { maxKeys: 4, noNullPrototype: true }),
    fc.array(fc.tuple(fc.string(), tie('value')), { maxLength: 4 }).map((entries) => new Map(entries)),
    fc.array(fc.integer()).map((items) => new Set(items)),
  ),
}));
const argumentLists = fc.array(fc.oneof(...leaves), { maxLength: 3 });
const down = () => Promise.reject(Object.assign(new Error('down'), { code: 'ECONNREFUSED' }));

describeWith('redis-server')('cache entries in Redis', () => {
  const redis = useRedis();
  const cleanUps = [];
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  function keyv() {
    const client = createKeyv(`redis://${HOST}:${redis.server.port}`).on('error', () => undefined);
    cleanUps.push(() => client.store.disconnect(true));
    return client;
  }

  /** A replica writes after it has answered. */
  const stored = (count) => eventually(async () => expect(await redis.client.dbsize()).toBeGreaterThanOrEqual(count));

  describe.each(
    WITH_CACHE.flatMap((release) => [
      [release, 'Keyv', keyv],
      [release, 'cache-manager', () => createCache({ stores: [keyv()] })],
    ]),
  )('that %s wrote through %s', (release, _client, connect) => {
    /** The same application, on one version or another. Its methods give what `upstream` does. */
    async function replica(version, upstream) {
      const { Cached, CacheRegistry, invalidateCached, ResilienceModule } = builds[version];

      @Injectable()
      class Catalogue {
        @Cached({ name: 'films: é', ttl: '1h' })
        async title(...args) {
          return upstream('title', ...args);
        }

        @Cached({ ttl: '1h', key: (film) => ['film', film.id] })
        async cast(film) {
          return upstream('cast', film.id);
        }

        @Cached({ name: 'prices', staleIfError: '1h' })
        async price(id) {
          return upstream('price', id);
        }
      }

      const config = { cache: { configs: { default: { store: connect(), storeTimeout: '30s' } } } };
      @Module({
        imports: [ResilienceModule.forRoot({ config })],
        providers: [Catalogue, { provide: 'us', useFactory: () => new Catalogue() }],
      })
      class Films {}

      const app = await NestFactory.createApplicationContext(Films, { logger: false, abortOnError: false });
      cleanUps.push(() => app.close());
      const [films, us] = [app.get(Catalogue), app.get('us')];
      const invalidate = (...args) => invalidateCached(films, 'title', ...args);
      return { films, us, invalidate, cache: app.get(CacheRegistry).cache('plain', { ttl: '1h' }) };
    }

    it('open whole, for generated arguments and values', async () => {
      const cases = fc.sample(fc.tuple(argumentLists, values), { seed, numRuns: 150 });
      const [old, today] = [await replica(release, (_method, index) => cases[index][1]), await replica(TODAY, down)];
      for (const [index, [args]] of cases.entries()) await old.films.title(index, ...args);
      await stored(cases.length);
      for (const [index, [args, value]] of cases.entries()) {
        expect(await today.films.title(index, ...args)).toStrictEqual(value);
      }
    });

    it('are found by method, provider and key, and still answer for a method that fails', async () => {
      let runs = 0;
      const everything = async ({ films, us, cache }, body) => [
        await films.title(1),
        await us.title(1),
        await films.cast({ id: 1 }),
        await films.price(1),
        await cache.execute(body, { key: ['title', 1] }),
      ];
      const next = () => ++runs;
      expect(await everything(await replica(release, next), next)).toEqual([1, 2, 3, 4, 5]);
      await stored(5);
      expect(await everything(await replica(TODAY, down), down)).toEqual([1, 2, 3, 4, 5]);
    });

    it("give way to either version's invalidation, in both", async () => {
      let edition = 0;
      const pair = [await replica(release, () => edition), await replica(TODAY, () => edition)];
      for (const [invalidator, reader] of fc.sample(fc.tuple(fc.nat(1), fc.nat(1)), { seed, numRuns: 30 })) {
        expect(await pair[reader].films.title(1)).toBe(edition);
        expect(await pair[1 - reader].films.title(1)).toBe(edition);
        edition++;
        expect(await pair[invalidator].invalidate(1)).toBe(true);
      }
    });

    it('open after an invalidation, too', async () => {
      const old = await replica(release, () => 'after');
      await old.invalidate(1);
      await old.films.title(1);
      await stored(2);
      expect(await (await replica(TODAY, down)).films.title(1)).toBe('after');
    });
  });
});
