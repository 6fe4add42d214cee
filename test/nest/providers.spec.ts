import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { ContextIdFactory, LazyModuleLoader, REQUEST } from '@nestjs/core';
import {
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  ResilienceModule,
  Retryable,
  RetryRegistry,
} from 'nestjs-seawall';
import { resetResilience } from 'nestjs-seawall/testing';
import { boot, bootAsGiven, captureLogs, compile } from '../support/boot.js';
import { inTurn, rejectionOf, settle } from '../support/watched-calls.js';
import { serve } from './serve.js';

const down = new Error('down');
const attempts = (maxAttempts) => ({ config: { retry: { instances: { cast: { maxAttempts } } } } });
const alone = (options) => ({ file: [], env: {}, ...options });

/** A class whose `attempts()` tells how many attempts its retry makes: 3 unless an application says otherwise. */
function counterClass(options = {}) {
  @Injectable()
  class Counter {
    async attempts() {
      const work = inTurn(down);
      await rejectionOf(this.call(work));
      return work.runs;
    }
    @Retryable({ name: 'cast', waitDuration: 0, ...options })
    async call(work) {
      return work();
    }
  }
  return Counter;
}

describe('every kind of provider', () => {
  const provide = 'counter';
  const kinds = {
    useClass: (Counter) => [{ provide, useClass: Counter }],
    'a subclass': (Counter) => [{ provide, useClass: class Sub extends Counter {} }],
    useValue: (Counter) => [{ provide, useValue: new Counter() }],
    'a frozen useValue': (Counter) => [{ provide, useValue: Object.freeze(new Counter()) }],
    'a useValue behind a Proxy': (Counter) => [{ provide, useValue: new Proxy(new Counter(), {}) }],
    useFactory: (Counter) => [{ provide, useFactory: () => new Counter() }],
    'an async useFactory': (Counter) => [{ provide, useFactory: () => settle().then(() => new Counter()) }],
    useExisting: (Counter) => [Counter, { provide, useExisting: Counter }],
    'a transient class': (Counter) => [{ provide, useClass: Counter, scope: Scope.TRANSIENT }],
    'a transient factory': (Counter) => [{ provide, useFactory: () => new Counter(), scope: Scope.TRANSIENT }],
    'a request-scoped class': (Counter) => [{ provide, useClass: Counter, scope: Scope.REQUEST }],
    'a request-scoped factory': (Counter) => [{ provide, useFactory: () => new Counter(), scope: Scope.REQUEST }],
    'a factory that injects the request': (Counter) => [
      { provide, useFactory: () => new Counter(), inject: [REQUEST] },
    ],
  };

  it.each(Object.keys(kinds))("is guarded by its own application's configuration: %s", async (kind) => {
    const Counter = counterClass();
    @Injectable()
    class Consumer {
      constructor(@Inject(provide) readonly counter) {}
    }
    const first = await boot([Consumer, ...kinds[kind](Counter)], attempts(5));
    const second = await boot([Consumer, ...kinds[kind](Counter)], attempts(7));

    const counts = [];
    for (const { app } of [first, second]) {
      const request = ContextIdFactory.create();
      app.registerRequestByContextId({}, request);
      counts.push(await (await app.resolve(Consumer, request)).counter.attempts());
    }

    expect(counts).toEqual([5, 7]);
    expect(second.logs).toEqual([]);
  });

  describe('in applications without ResilienceModule', () => {
    function brittleClass() {
      @Injectable()
      class Brittle {
        @CircuitBreaker({ slidingWindowSize: 1 })
        async call(work) {
          return work();
        }
      }
      return Brittle;
    }

    /** Boots an application, and gives a function that gets the provider's object for a new request. */
    async function plainApp(providers, adjust = undefined) {
      @Injectable()
      class Consumer {
        constructor(@Inject(provide) readonly brittle) {}
      }
      const { app } = await bootAsGiven({ providers: [Consumer, ...providers] }, adjust);
      return async () => {
        const request = ContextIdFactory.create();
        app.registerRequestByContextId({}, request);
        return (await app.resolve(Consumer, request)).brittle;
      };
    }

    async function expectOwnBreakers(providers, adjust = undefined) {
      const first = await plainApp(providers(), adjust);
      await rejectionOf((await first()).call(inTurn(down)));
      const second = await plainApp(providers(), adjust);

      expect(await (await second()).call(() => 1)).toBe(1);
      await expect((await first()).call(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);
    }

    it.each(['useClass', 'useExisting', 'a transient class', 'a request-scoped class'])(
      'has a breaker for each application: %s',
      (kind) => {
        const Brittle = brittleClass();
        return expectOwnBreakers(() => kinds[kind](Brittle));
      },
    );

    it.each(Object.keys(kinds).filter((kind) => /Value|Factory|(transient|scoped) factory/.test(kind)))(
      'has a breaker for each application that also provides a guarded class: %s',
      (kind) => {
        const [Brittle, Other] = [brittleClass(), brittleClass()];
        return expectOwnBreakers(() => [Other, ...kinds[kind](Brittle)]);
      },
    );

    it('has a breaker for each application under useMocker', () => {
      const Brittle = brittleClass();
      return expectOwnBreakers(
        () => kinds.useClass(Brittle),
        (builder) => builder.useMocker(() => ({})),
      );
    });

    it('shares nothing with objects made with new, and is reset with them by resetResilience()', async () => {
      const Brittle = brittleClass();
      const provided = await (await plainApp(kinds.useClass(Brittle)))();
      await rejectionOf(provided.call(inTurn(down)));
      const work = inTurn(1);

      const outside = new Brittle().call(work);

      expect([work.runs, await outside]).toEqual([1, 1]);
      await expect(provided.call(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);
      resetResilience();
      expect(await provided.call(() => 1)).toBe(1);
    });

    it('leaves a value to the application that configures it', async () => {
      const Counter = counterClass();
      const value = { provide, useValue: new Counter() };
      await boot([value], attempts(5));

      await plainApp([Counter, value]);

      expect(await value.useValue.attempts()).toBe(5);
    });

    it('shows nothing of the application in its objects', async () => {
      const provided = await (await plainApp(kinds.useClass(brittleClass())))();

      expect(Reflect.ownKeys({ ...provided })).toEqual([]);
    });
  });

  it.each(['useClass', 'a subclass', 'useValue', 'useFactory'])('is guarded when loaded lazily: %s', async (kind) => {
    @Module({ providers: kinds[kind](counterClass()) })
    class LazyModule {}
    const { app } = await boot([], attempts(5));

    const lazy = await app.get(LazyModuleLoader).load(() => LazyModule);

    expect(await lazy.get(provide).attempts()).toBe(5);
  });

  it('is guarded in a test module that is compiled but never initialized', async () => {
    const Counter = counterClass();
    class Sub extends Counter {
      override async call(work) {
        return work();
      }
    }
    const { app } = await compile([Counter, { provide: Sub, useFactory: () => new Sub() }], attempts(5));

    expect([await app.get(Counter).attempts(), await app.get(Sub).attempts()]).toEqual([5, 5]);
    await app.close();
  });

  it('lets overlapping requests see their own request and share one breaker', async () => {
    const arrived = [];
    @Injectable({ scope: Scope.REQUEST })
    class Session {
      constructor(@Inject(REQUEST) private readonly request) {}
      @CircuitBreaker()
      async user() {
        await new Promise((resolve) => arrived.push(resolve) === 2 && arrived.forEach((each) => each()));
        return this.request.query.user;
      }
    }
    @Controller()
    class Users {
      constructor(private readonly session: Session) {}
      @Get()
      user() {
        return this.session.user();
      }
    }
    const { app, get } = await serve({ controllers: [Users], providers: [Session] });

    const answers = await Promise.all([get('/?user=a'), get('/?user=b')]);

    expect(answers.map(({ body }) => body)).toEqual(['a', 'b']);
    const breakers = app.get(CircuitBreakerRegistry).getAll();
    expect(breakers.map(({ metrics }) => metrics.bufferedCalls)).toEqual([2]);
  });

  it('gives the method and its fallback their own this when a class is provided in two modules', async () => {
    @Injectable()
    class Shelf {
      readonly #label;
      constructor(@Inject('label') label) {
        this.#label = label;
      }
      @CircuitBreaker()
      async read() {
        throw new Error(this.#label);
      }
      @Recover()
      async recover(error: Error) {
        return error.message + this.#label;
      }
    }
    @Module({ providers: [Shelf, { provide: 'label', useValue: 'a' }] })
    class A {}
    @Module({ providers: [Shelf, { provide: 'label', useValue: 'b' }] })
    class B {}
    const { app } = await boot({ imports: [A, B] });

    const read = (module) => app.select(module).get(Shelf, { strict: true }).read();
    expect([await read(A), await read(B)]).toEqual(['aa', 'bb']);
  });

  it('keeps the unnamed breakers of two classes with one name apart', async () => {
    const [first, second] = [0, 1].map(() => {
      class t {
        @CircuitBreaker({ slidingWindowSize: 1 })
        async call(work) {
          return work();
        }
      }
      return t;
    });
    const { app } = await boot([first, second]);
    await rejectionOf(app.get(first).call(inTurn(down)));

    await expect(app.get(first).call(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(await app.get(second).call(() => 1)).toBe(1);
  });
});

describe('two applications in one process', () => {
  it('share no state, and one goes on working when the other closes', async () => {
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0 })
      @CircuitBreaker('cast')
      async call(work) {
        return work();
      }
    }
    const [first, second] = [await boot([Films]), await boot([Films])];

    first.app.get(CircuitBreakerRegistry).find('cast').transitionTo('FORCED_OPEN');
    await expect(first.app.get(Films).call(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);
    await first.app.close();

    expect(await second.app.get(Films).call(inTurn(down, 1))).toBe(1);
  });

  it('hand a value that both provide back to the one that stays open', async () => {
    const counter = new (counterClass())();
    const providers = [{ provide: 'counter', useValue: counter }];
    await boot(providers, attempts(5));
    const { app } = await boot(providers, attempts(7));
    expect(await counter.attempts()).toBe(7);

    await app.close();

    expect(await counter.attempts()).toBe(5);
  });
});

describe('a call during start-up', () => {
  const slowly = (options) =>
    ResilienceModule.forRootAsync({
      useFactory: () =>
        settle()
          .then(settle)
          .then(() => alone(options)),
    });

  it.each([
    ['forRoot', (options) => ResilienceModule.forRoot(alone(options))],
    ['a slow forRootAsync', slowly],
  ])('uses the values of %s, from constructors, factories and onModuleInit', async (_, resilience) => {
    const Counter = counterClass();
    const counts = {};
    @Injectable()
    class Eager extends Counter {
      constructor(@Inject(Counter) other, @Inject('made') made, @Inject('value') value) {
        super();
        counts.ownConstructor = this.attempts();
        counts.otherConstructor = other.attempts();
        counts.madeByFactory = made.attempts();
        counts.value = value.attempts();
      }
      async onModuleInit() {
        counts.onModuleInit = await this.attempts();
      }
    }
    const { logs } = await bootAsGiven({
      imports: [resilience(attempts(5))],
      providers: [
        Counter,
        Eager,
        { provide: 'made', useFactory: () => new Counter() },
        { provide: 'value', useValue: new Counter() },
        { provide: 'awaits', inject: [Counter], useFactory: async (each) => (counts.factory = await each.attempts()) },
      ],
    });

    expect(await Promise.all(Object.values(counts))).toEqual([5, 5, 5, 5, 5, 5]);
    expect(logs).toEqual([]);
  });

  it.each([
    ['class', (Vault) => Vault],
    ['factory', (Vault) => ({ provide: Vault, useFactory: () => new Vault() })],
  ])('from forRootAsync itself runs on the defaults, and later calls on the configuration (%s)', async (_, provide) => {
    const Vault = counterClass({ baseConfig: 'http' });
    @Module({ providers: [provide(Vault)], exports: [Vault] })
    class VaultModule {}
    const useFactory = async (vault) =>
      alone({ config: { retry: { configs: { http: { maxAttempts: 10 + (await vault.attempts()) } } } } });

    const { app, logs } = await bootAsGiven({
      imports: [ResilienceModule.forRootAsync({ imports: [VaultModule], inject: [Vault], useFactory })],
    });

    expect(await app.get(Vault).attempts()).toBe(13);
    expect(logs.at(-1)).toMatch(/^warn: Counter .*forRootAsync.*'cast'/);
  });

  it.each([
    ['factory', (Counter) => ({ provide: Counter, useFactory: () => new Counter() })],
    ['value', (Counter) => ({ provide: Counter, useValue: new Counter() })],
  ])('uses the configuration even in the very first factories, for the object of a %s', async (_, provide) => {
    const Counter = counterClass();
    const early = { provide: 'early', inject: [Counter], useFactory: (counter) => counter.attempts() };

    const { app, logs } = await boot([provide(Counter), early], attempts(5));

    expect([app.get('early'), logs]).toEqual([5, []]);
  });

  it('runs on the defaults in the factory that is still making the object, and later on the configuration', async () => {
    const Counter = counterClass();
    const useFactory = async () => {
      const counter = new Counter();
      return Object.assign(counter, { early: await counter.attempts() });
    };

    const { app } = await boot([{ provide: Counter, useFactory }], attempts(5));

    expect([app.get(Counter).early, await app.get(Counter).attempts()]).toEqual([3, 5]);
  });

  it('does not hide the mistake that stops the application', async () => {
    const Counter = counterClass({ maxAttempts: 0 });
    const providers = [Counter, { provide: 'x', inject: [Counter], useFactory: (counter) => counter.call(() => 1) }];

    await expect(bootAsGiven({ imports: [slowly({})], providers })).rejects.toThrow(/maxAttempts/);
  });

  it.each(['useClass', 'useExisting'])('takes its options from %s', async (kind) => {
    @Injectable()
    class Settings {
      async createResilienceOptions() {
        return alone(attempts(5));
      }
    }
    @Module({ providers: [Settings], exports: [Settings] })
    class SettingsModule {}

    const { app } = await bootAsGiven({
      imports: [ResilienceModule.forRootAsync({ imports: [SettingsModule], [kind]: Settings })],
    });

    expect(app.get(RetryRegistry).retry('cast').config.maxAttempts).toBe(5);
  });
});

describe('an object outside any application', () => {
  it("is guarded by its decorator's options, with one warning for its class", async () => {
    const { logs } = captureLogs();
    const Counter = counterClass({ maxAttempts: 4 });

    expect([await new Counter().attempts(), await new Counter().attempts()]).toEqual([4, 4]);
    expect(logs).toEqual([expect.stringMatching(/^warn: Counter was called outside .* 'cast'/)]);
  });

  it('gets no warning if it names no instance', async () => {
    const { logs } = captureLogs();

    expect(await new (counterClass({ name: undefined }))().attempts()).toBe(3);
    expect(logs).toEqual([]);
  });

  it('does without the configs and the store that only an application has, and says so', async () => {
    const { logs } = captureLogs();
    class Films {
      @CircuitBreaker({ baseConfig: 'http', shared: true, slidingWindowSize: 1 })
      async call() {
        throw down;
      }
    }

    await expect(new Films().call()).rejects.toBe(down);
    await expect(new Films().call()).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(logs).toEqual([
      expect.stringMatching(/^warn: Films.call @CircuitBreaker.baseConfig: ignored/),
      expect.stringMatching(/^warn: Films.call @CircuitBreaker.shared: ignored/),
    ]);
  });

  it('does not take the configuration of an application that provides its class', async () => {
    const Counter = counterClass();
    const { logs } = await boot([Counter], attempts(5));

    expect(await new Counter().attempts()).toBe(3);
    expect(logs).toHaveLength(1);
  });

  it('joins an application that is given it later', async () => {
    captureLogs();
    const counter = new (counterClass())();
    await counter.attempts();

    await boot([{ provide: 'counter', useValue: counter }], attempts(5));

    expect(await counter.attempts()).toBe(5);
  });

  it('rejects its calls with the mistakes that start-up would have listed', async () => {
    await expect(new (counterClass({ maxAttempts: 0 }))().call(() => 1)).rejects.toThrow(/maxAttempts/);
  });

  it('has its static methods guarded too', async () => {
    class Films {
      @Retryable({ waitDuration: 0 })
      static async load(work) {
        return `${this.name} ${await work()}`;
      }
    }

    expect(await Films.load(inTurn(down, 1))).toBe('Films 1');
  });
});

describe('an application without ResilienceModule', () => {
  it.each([Scope.DEFAULT, Scope.REQUEST])('still guards its providers, and warns (scope %i)', async (scope) => {
    class Sub extends counterClass() {}
    const { app, logs } = await bootAsGiven({ providers: [{ provide: Sub, useClass: Sub, scope }] });

    expect([await (await app.resolve(Sub)).attempts(), await (await app.resolve(Sub)).attempts()]).toEqual([3, 3]);
    expect(logs).toEqual([expect.stringContaining('Import ResilienceModule.forRoot()')]);
  });
});

describe('useMocker', () => {
  const automock = (builder) => builder.useMocker(() => ({ anything: jest.fn() }));

  it.each([
    ['with', [ResilienceModule.forRoot(alone(attempts(5)))], 5],
    ['without', [], 3],
  ])('leaves a provider guarded %s the module', async (_, imports, expected) => {
    const Counter = counterClass();
    const { app } = await bootAsGiven({ imports, providers: [Counter] }, automock);

    expect(await app.get(Counter).attempts()).toBe(expected);
  });
});
