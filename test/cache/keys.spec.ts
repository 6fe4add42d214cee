import { beforeEach, describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { ContextIdFactory, REQUEST } from '@nestjs/core';
import { Cached, invalidateAllCached, invalidateCached } from 'nestjs-seawall';
import { firstValueFrom, of, type Observable } from 'rxjs';
import { boot } from '../support/boot.js';

const PAGE_SIZE = 20;

let runs, tenant;
beforeEach(() => void (runs = 0));

describe('a key with a misspelt field', () => {
  function key(page) {
    return [this.request.user.id, page];
  }

  @Injectable()
  class Orders {
    constructor(@Inject(REQUEST) readonly request) {}

    @Cached({ ttl: '1h', key })
    async list(page: number) {
      return `${this.request.user.userId} ${page}`;
    }

    @Cached({ ttl: '1h', key })
    watch(page: number): Observable<string> {
      return of(`${this.request.user.userId} ${page}`);
    }
  }

  it.each([
    ['list', (orders) => orders.list(1)],
    ['watch', (orders) => firstValueFrom(orders.watch(1))],
  ])("gives no user another's result of %s, and warns once", async (method, call) => {
    const { app, logs } = await boot([Orders]);
    const answerFor = async (userId) => {
      const contextId = ContextIdFactory.create();
      app.registerRequestByContextId({ user: { userId } }, contextId);
      return call(await app.resolve(Orders, contextId));
    };
    expect([await answerFor('ann'), await answerFor('bo')]).toEqual(['ann 1', 'bo 1']);
    expect(logs).toEqual([expect.stringContaining(`goes to Orders.${method} and has undefined`)]);
  });
});

describe.each([
  ['in memory', () => undefined],
  ['in a store', () => new Map()],
])('%s', (_where, storeOf) => {
  @Injectable()
  class Films {
    @Cached({ name: 'films', ttl: '1h' })
    async title(_id: number, _language = 'en') {
      return ++runs;
    }

    @Cached({ name: 'films', key: (id: number, language?: string) => `${id} ${language}` })
    async plot(_id: number, _language = 'en') {
      return ++runs;
    }

    @Cached('films')
    async list(_page: number, _size = PAGE_SIZE) {
      return ++runs;
    }

    @Cached('films')
    async get(id: number, owner = tenant) {
      return `${owner} ${id} ${++runs}`;
    }
  }

  async function bootFilms(Class = Films) {
    const config = { cache: { configs: { default: { store: storeOf() } } } };
    const { app, logs } = await boot([Class], { config, strict: true });
    return { films: app.get(Class), logs };
  }

  it.each([
    ['title', [1]],
    ['title', [1, 'en']],
    ['plot', [1]],
    ['plot', [1, 'en']],
  ])('invalidating %s with %j covers both ways to ask for a literal default, and no more', async (method, args) => {
    const { films } = await bootFilms();
    const all = () => Promise.all([[1], [1, 'en'], [1, 'de'], [2]].map((each) => films[method](...each)));
    expect(await all()).toEqual([1, 2, 3, 4]);
    expect(await invalidateCached(films, method, ...args)).toBe(true);
    expect(await all()).toEqual([5, 6, 3, 4]);
  });

  it.each([[[1]], [[1, PAGE_SIZE]]])('a constant default is cached, and invalidating %j covers it', async (args) => {
    const { films } = await bootFilms();
    const both = async () => [await films.list(1), await films.list(1, PAGE_SIZE)];
    expect([await both(), await both()].flat()).toEqual([1, 2, 1, 2]);
    await invalidateCached(films, 'list', ...args);
    expect(await both()).toEqual([3, 4]);
  });

  it('a computed default crosses no tenants, and start-up says so without failing strict', async () => {
    const { films, logs } = await bootFilms();
    expect(logs).toEqual([
      expect.stringMatching(/Films.list: @Cached cannot see the default of size, so calls that leave it out share/),
      expect.stringMatching(/Films.get: @Cached cannot see the default of owner, so calls that leave it out are not/),
    ]);
    const getAs = (name) => ((tenant = name), films.get(1));
    expect([await getAs('a'), await getAs('b')]).toEqual(['a 1 1', 'b 1 2']);
    expect([await films.get(1, 'b'), await films.get(1, 'b')]).toEqual(['b 1 3', 'b 1 3']);
    await invalidateCached(films, 'get', 1);
    expect(await films.get(1, 'b')).toBe('b 1 4');
  });

  it("a parent's computed default counts when it is reached through super", async () => {
    @Injectable()
    class Dubbed extends Films {
      override async get(id: number) {
        return `dubbed ${id}`;
      }
      original(name: string) {
        tenant = name;
        return super.get(1);
      }
    }
    const { films } = await bootFilms(Dubbed);
    expect([await films.original('a'), await films.original('b')]).toEqual(['a 1 1', 'b 1 2']);
  });

  it('and when an override passes its call on', async () => {
    @Injectable()
    class Logged extends Films {
      override async get(id: number) {
        return super.get(id);
      }
    }
    const { films } = await bootFilms(Logged);
    const getAs = (name) => ((tenant = name), films.get(1));
    expect([await getAs('a'), await getAs('b')]).toEqual(['a 1 1', 'b 1 2']);
  });

  it("invalidateAllCached() drops every entry of one method at once, and no other method's", async () => {
    const { films } = await bootFilms();
    const all = () => Promise.all([films.list(1), films.list(2), films.title(1)]);
    await all();
    void invalidateAllCached(films, 'list');
    expect((await all()).map((run) => run > 3)).toEqual([true, true, false]);
    await expect(invalidateAllCached(films, 'toString')).rejects.toThrow(
      /^invalidateAllCached.* Films.toString has none/,
    );
  });
});

it('start-up tells of a computed default that a key does not repeat', async () => {
  @Injectable()
  class Orders {
    @Cached({ key: (id: number, owner?: string) => [id, owner ?? null] })
    async shared(_id: number, _owner = tenant) {}

    @Cached({ key: (id: number, owner = tenant) => [id, owner] })
    async apart(_id: number, _owner = tenant) {}
  }
  expect((await boot([Orders], { strict: true })).logs).toEqual([
    expect.stringMatching(/Orders.shared: .* may share an entry/),
  ]);
});
