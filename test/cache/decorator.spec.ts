import { beforeEach, describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, NotFoundException, Scope } from '@nestjs/common';
import { ContextIdFactory, REQUEST } from '@nestjs/core';
import {
  Attempt,
  Cached,
  CacheRegistry,
  CircuitBreaker,
  CircuitBreakerRegistry,
  invalidateCached,
  Recover,
  ResilienceReloader,
  Retryable,
  Signal,
  type CallContext,
} from 'nestjs-seawall';
import { ResilienceTestingModule, resetResilience } from 'nestjs-seawall/testing';
import { EMPTY, firstValueFrom, interval, Observable, of, Subject, throwError, toArray } from 'rxjs';
import { boot, bootAsGiven } from '../support/boot.js';
import { PENDING, rejectionOf, settle, watch } from '../support/watched-calls.js';

const boom = new Error('boom');

let runs, upstream;
beforeEach(() => {
  runs = 0;
  upstream = () => ++runs;
});

@Injectable()
class Films {
  @Retryable({ name: 'films', waitDuration: 0 })
  @Cached({ name: 'films', ttl: 100, staleIfError: '1h' })
  @CircuitBreaker('films')
  async find(id: number | string, language?: string, @Signal() signal?: AbortSignal, @Attempt() call?: CallContext) {
    return upstream(signal, call);
  }

  @Cached('films')
  async rating(_id: number) {
    return `rating ${++runs}`;
  }

  @Cached({ ttl: '1h', key: (user: { id: string }) => user.id })
  async favourites(_user: { id: string }) {
    return ++runs;
  }

  @Recover({ for: 'find' })
  async unknown(_error: Error) {
    return 'fallback';
  }
}

async function bootFilms(options = {}) {
  const booted = await boot([Films], options);
  return { ...booted, films: booted.app.get(Films) };
}

describe('@Cached', () => {
  it('lies outside the other policies and inside the fallback', async () => {
    const { app, films, clock } = await bootFilms();
    const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('films');
    expect([await films.find(1), await films.find(1), breaker.metrics.bufferedCalls]).toEqual([1, 1, 1]);
    await clock.advance(100);
    upstream = () => Promise.reject(boom);
    expect([await films.find(1), breaker.metrics.failedCalls, await films.find(2)]).toEqual([1, 3, 'fallback']);
    breaker.transitionTo('FORCED_OPEN');
    expect(await films.find(1)).toBe(1);
    breaker.reset();
    upstream = () => 'live';
    expect(await films.find(2)).toBe('live');
  });

  it("drops the entry at Nest's own 404", async () => {
    const { films, clock } = await bootFilms();
    await films.find(1);
    await clock.advance(100);
    upstream = () => Promise.reject(new NotFoundException());
    expect(await films.find(1)).toBe('fallback');
    upstream = () => Promise.reject(boom);
    expect(await films.find(1)).toBe('fallback');
  });

  it('keys by the arguments that callers fill, for each method', async () => {
    const { films } = await bootFilms();
    const { signal } = new AbortController();
    const calls = [films.find(1), films.find(1, undefined, signal), films.find('1'), films.find(1, 'de')];
    expect(await Promise.all([...calls, films.rating(1)])).toEqual([1, 1, 2, 3, 'rating 4']);
  });

  it("gives the method a signal of its own, which aborts when the last caller's has", async () => {
    const { films } = await bootFilms();
    const given = [];
    upstream = (...args) => new Promise(() => given.push(...args));
    const callers = [new AbortController(), new AbortController()];
    const calls = callers.map(({ signal }) => watch(films.find(1, 'en', signal)));
    callers[0].abort('first');
    await settle();
    expect([calls, given[0].aborted, given[1].retryName]).toEqual([[{ error: 'first' }, PENDING], false, 'films']);
    callers[1].abort('last');
    expect(given[0].reason).toBe('last');
  });

  it('uses a key, and refuses one that is missing', async () => {
    const { films } = await bootFilms();
    const users = ['a', 'b', 'a'].map((id) => films.favourites({ id }));
    expect(await Promise.all(users)).toEqual([1, 2, 1]);
    await expect(films.favourites({})).rejects.toThrow(/^Films.favourites needs a key .* but got undefined/);
  });

  it('refuses an object argument at start-up if its type shows, and else at the call, past the fallback', async () => {
    @Injectable()
    class Reports {
      @Cached()
      async since(_day: Date) {}
    }
    await expect(boot([Reports])).rejects.toThrow(/Reports.since: @Cached cannot make a key of an object argument/);
    await expect((await bootFilms()).films.find({})).rejects.toThrow(
      /^Films.find cannot make a cache key of an object/,
    );
  });

  it('keeps its values over a reload, and loses them at resetResilience()', async () => {
    const config = {};
    const { app, films, clock } = await bootFilms({ config });
    await films.find(1);
    config.cache = { instances: { films: { ttl: '1m' } } };
    await app.get(ResilienceReloader).reload();
    await clock.advance(1000);
    expect(await films.find(1)).toBe(1);
    resetResilience(app);
    expect(await films.find(1)).toBe(2);
  });

  it('is off in a test with policies: false', async () => {
    const { app } = await boot({ imports: [ResilienceTestingModule.forRoot({ policies: false })], providers: [Films] });
    const films = app.get(Films);
    expect([await films.find(1), await films.find(1), await invalidateCached(films, 'find', 1)]).toEqual([1, 2, true]);
  });

  it("keeps an override's value apart from what it gets through super", async () => {
    @Injectable()
    class Dubbed extends Films {
      override async rating(id: number) {
        return `dubbed ${await super.rating(id)}`;
      }
      original(id: number) {
        return super.rating(id);
      }
    }
    const films = (await boot([Dubbed])).app.get(Dubbed);
    const answers = [await films.rating(1), await films.original(1), await films.rating(1)];
    expect(answers).toEqual(['dubbed rating 1', 'rating 2', 'dubbed rating 1']);
  });
});

describe('invalidateCached()', () => {
  it("drops one method's entry, at once", async () => {
    const { films } = await bootFilms();
    await Promise.all([films.find(1), films.find(2), films.rating(1), films.favourites({ id: 'a' })]);
    void invalidateCached(films, 'find', 1);
    void invalidateCached(films, 'favourites', { id: 'a' });
    const calls = [films.find(1), films.find(2), films.rating(1), films.favourites({ id: 'a' })];
    expect(await Promise.all(calls)).toEqual([5, 2, 'rating 3', 6]);
  });

  it('has a twin on the instance, which drops the key for every method', async () => {
    const { app, films } = await bootFilms();
    await Promise.all([films.find(1), films.rating(1)]);
    await app.get(CacheRegistry).cache('films').invalidate(1);
    expect([await films.find(1), await films.rating(1)]).toEqual([3, 'rating 4']);
  });

  it('works outside an application, and on a static method', async () => {
    class Rates {
      @Cached({ ttl: '1h' })
      static async base() {
        return ++runs;
      }
      @Cached({ ttl: '1h' })
      async own() {
        return ++runs;
      }
    }
    const rates = new Rates();
    expect([await Rates.base(), await rates.own(), await Rates.base(), await rates.own()]).toEqual([1, 2, 1, 2]);
    await Promise.all([invalidateCached(Rates, 'base'), invalidateCached(rates, 'own')]);
    expect([await Rates.base(), await rates.own(), await new Rates().own()]).toEqual([3, 4, 5]);
  });

  it('names a method that is not cached', async () => {
    const { films } = await bootFilms();
    await expect(invalidateCached(films, 'unknown')).rejects.toThrow('but Films.unknown has none');
    await expect(invalidateCached(undefined, 'find')).rejects.toThrow('but got undefined');
  });
});

describe("one object's entries", () => {
  function clientIn(scope = Scope.DEFAULT) {
    @Injectable({ scope })
    class Client {
      host = `host ${++runs}`;
      @Cached({ ttl: '1h', key: () => 'same' })
      async home() {
        return this.host;
      }
    }
    return Client;
  }

  it("are not another provider's", async () => {
    const Client = clientIn();
    const { app } = await boot([
      { provide: 'a', useClass: Client },
      { provide: 'b', useClass: Client },
      { provide: 'c', useFactory: () => new Client() },
      { provide: 'd', useValue: new Client() },
    ]);
    const clients = ['a', 'b', 'c', 'd'].map((token) => app.get(token));
    expect(await Promise.all(clients.map((each) => each.home()))).toEqual(clients.map((each) => each.host));
  });

  it("are not another consumer's, for a transient provider", async () => {
    const Client = clientIn(Scope.TRANSIENT);
    const { app } = await boot([
      Client,
      ...['a', 'b'].map((provide) => ({ provide, inject: [Client], useFactory: (client) => ({ client }) })),
    ]);
    const clients = [app.get('a').client, app.get('b').client, await app.resolve(Client), await app.resolve(Client)];
    expect(new Set(await Promise.all(clients.map((each) => each.home()))).size).toBe(4);
  });

  it('stay with one request, with a warning, if two providers make its class for each request', async () => {
    const Client = clientIn(Scope.REQUEST);
    const { app, logs } = await boot(['a', 'b'].map((provide) => ({ provide, useClass: Client })));
    const clients = [await app.resolve('a'), await app.resolve('b')];
    expect(await Promise.all(clients.map((each) => each.home()))).toEqual(clients.map((each) => each.host));
    expect(logs).toEqual([expect.stringContaining('Client.home shares no cached values between requests')]);
  });
});

describe('a provider that is made for each request', () => {
  function ordersWith(options, injectable = {}) {
    @Injectable(injectable)
    class Orders {
      constructor(@Inject(REQUEST) readonly request) {}
      @Cached({ ttl: '1h', ...options })
      async latest() {
        return `${this.request.user} ${++runs}`;
      }
    }
    return Orders;
  }
  const factoryOf = (Orders) => ({ provide: Orders, inject: [REQUEST], useFactory: (request) => new Orders(request) });

  function requestBy(app, token, user) {
    const contextId = ContextIdFactory.create();
    app.registerRequestByContextId({ user }, contextId);
    return app.resolve(token, contextId);
  }

  function key() {
    return this.request.user;
  }

  it.each([
    ['a class', {}, (Orders) => Orders],
    ['a durable class', { scope: Scope.REQUEST, durable: true }, (Orders) => Orders],
    ['a factory', {}, factoryOf],
  ])('as %s shares entries between requests by its key', async (_how, injectable, provide) => {
    const Orders = ordersWith({ key }, injectable);
    const { app } = await boot([provide(Orders)]);
    const latest = async (user) => (await requestBy(app, Orders, user)).latest();
    expect([await latest('ann'), await latest('bo'), await latest('ann')]).toEqual(['ann 1', 'bo 2', 'ann 1']);
    await invalidateCached(await requestBy(app, Orders, 'ann'), 'latest');
    expect([await latest('ann'), await latest('bo')]).toEqual(['ann 3', 'bo 2']);
  });

  it('fails start-up without a key', async () => {
    await expect(boot([ordersWith({})])).rejects.toThrow(/Orders.latest: its object is made for each request.* a key/);
  });

  it('fails its calls without a key, where start-up cannot see it', async () => {
    const Orders = ordersWith({});
    @Module({ providers: [Orders] })
    class Plain {}
    for (const { app } of [await boot([factoryOf(Orders)]), await bootAsGiven({ imports: [Plain] })])
      await expect((await requestBy(app, Orders, 'ann')).latest()).rejects.toThrow('is made for each request');
  });
});

describe('a cached Observable', () => {
  @Injectable()
  class Feed {
    @Cached({ ttl: 100, staleIfError: '1h' })
    latest(): Observable<unknown> {
      return upstream();
    }

    @Cached({ ttl: 100 })
    undeclared() {
      return upstream();
    }
  }
  const all = (stream) => firstValueFrom(stream.pipe(toArray()));

  it('is subscribed to once, for subscribers that come and go, and then replayed', async () => {
    const feed = (await boot([Feed])).app.get(Feed);
    const source = new Subject();
    upstream = () => (runs++, source);
    const first = feed.latest().subscribe();
    const second = all(feed.latest());
    first.unsubscribe();
    source.next('news');
    source.complete();
    expect([await second, await all(feed.latest()), runs]).toEqual([['news'], ['news'], 1]);
  });

  it('is unsubscribed from when the last subscriber has left', async () => {
    const feed = (await boot([Feed])).app.get(Feed);
    const source = new Subject();
    upstream = () => source;
    const subscription = feed.latest().subscribe();
    expect(source.observed).toBe(true);
    subscription.unsubscribe();
    expect(source.observed).toBe(false);
  });

  it('emits the last good value in place of an error, be it undefined', async () => {
    const { app, clock } = await boot([Feed]);
    upstream = () => of(undefined);
    await all(app.get(Feed).latest());
    await clock.advance(100);
    upstream = () => throwError(() => boom);
    expect(await all(app.get(Feed).latest())).toStrictEqual([undefined]);
  });

  it.each([
    ['several values', interval(1)],
    ['no value', EMPTY],
  ])('is refused if it emits %s', async (emitted, source) => {
    const feed = (await boot([Feed])).app.get(Feed);
    upstream = () => source;
    await expect(all(feed.latest())).rejects.toThrow(`cannot share an Observable that emits ${emitted}`);
  });

  it('needs no declared type', async () => {
    const feed = (await boot([Feed])).app.get(Feed);
    upstream = () => of(++runs);
    expect([await all(feed.undeclared()), await all(feed.undeclared())]).toEqual([[1], [1]]);
  });
});

describe('a generator', () => {
  it('cannot be cached', async () => {
    @Injectable()
    class Pages {
      @Cached()
      async *all() {}
    }
    await expect(boot([Pages])).rejects.toThrow('Pages.all: @Cached cannot share a generator');
  });

  it('is refused when a method turns out to give one', async () => {
    @Injectable()
    class Pages {
      @Cached()
      all() {
        return (async function* () {})();
      }
    }
    const pages = (await boot([Pages])).app.get(Pages);
    for (let i = 0; i < 2; i++) expect((await rejectionOf(pages.all().next())).message).toContain('only once');
  });

  it('is passed over by @Cached on its class', async () => {
    @Injectable()
    @Cached({ ttl: '1h' })
    class Pages {
      async *all() {
        yield ++runs;
      }
      async count(): Promise<number> {
        return ++runs;
      }
    }
    const pages = (await boot([Pages])).app.get(Pages);
    const first = async () => (await pages.all().next()).value;
    expect([await pages.count(), await pages.count(), await first(), await first()]).toEqual([1, 1, 2, 3]);
  });
});
