import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, Scope } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  Bulkhead,
  CircuitBreaker,
  Recover,
  ResilienceConfigError,
  ResilienceModule,
  Retryable,
  Signal,
  TimeLimiter,
} from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { startUpProblems } from './outcomes.js';

class Job {}
class NotProvided {
  onError() {}
}

@Injectable()
class Fallbacks {
  @Retryable({ fallbackMethod: 'cachd' })
  async missing() {}
  cached() {}

  @Retryable({ fallbackMethod: 'own' })
  async own() {}

  @Retryable({ fallbackMethod: 'tooShort' })
  async unfit(_a: string, _b: string) {}
  tooShort(_a, _error) {}

  @Retryable({ recover: 'cached' })
  async unmarked() {}

  @Retryable()
  async tied(_id: boolean) {}
  @Recover()
  async first(_error: Error, _id: boolean) {}
  @Recover()
  async second(_error: Error, _id: boolean) {}

  @Recover()
  async orphan(_error: Error, _id: Date) {}
  @Recover({ for: 'tide' })
  async misdirected() {}
  @Recover({ for: 'tied' })
  async mistyped(_error: RangeError, _id: string) {}
  @Recover()
  async backwards(_id: string, _error: Error) {}
  @Recover({ errors: [undefined], fro: 'tied' })
  async misspelt() {}
}

@Injectable()
class Decorators {
  @Retryable()
  synchronous(): string {
    return '';
  }
  @Retryable()
  *generator() {}
  @Bulkhead()
  @Bulkhead()
  async twice() {}
  async unguarded(@Signal() _signal?: AbortSignal) {}
  @CircuitBreaker({ name: '', key: 'tenant', listeners: [] })
  async misused() {}
  @TimeLimiter({ key: () => 'a' })
  async keyed() {}
  @Retryable({ listeners: [NotProvided, {}] })
  async unheard() {}
  @Retryable({ stateful: true })
  async redelivered(_job: Job) {}
  @Retryable({ maxAttempts: 0, waitDuration: 'soon' })
  async outOfRange() {}
  @Retryable({ baseConfig: 'nowhere' })
  async baseless() {}
  @Bulkhead({ name: 'cast', maxConcurrentCalls: 1 })
  async one() {}
  @Bulkhead({ name: 'cast', maxConcurrentCalls: 2 })
  async two() {}
}

@Injectable()
@Retryable()
class Arrows {
  load = async () => undefined;
}

const MISTAKES = [
  /^Fallbacks.missing: fallbackMethod 'cachd' is not a method .*did you mean cached/,
  /^Fallbacks.own: it is its own fallbackMethod/,
  /^Fallbacks.unfit: fallbackMethod tooShort.* does not fit the arguments \(String, String\); give it/,
  /^Fallbacks.unmarked: recover 'cached' is not a method of the class marked @Recover/,
  /^Fallbacks.tied: the fallbacks first and second tie.*give each/,
  /^Fallbacks.orphan: @Recover \(Error, Date\) fits no guarded method.*or remove it/,
  /^Fallbacks.misdirected: @Recover is for 'tide'.*did you mean tied/,
  /^Fallbacks.mistyped: \(RangeError, String\) does not fit Fallbacks.tied\(Boolean\)/,
  /^Fallbacks.backwards: @Recover takes the error first/,
  /^Fallbacks.misspelt: @Recover has no option fro/,
  /^Fallbacks.misspelt: @Recover takes error classes.* but got undefined/,
  /^Decorators.synchronous: .*make it async/,
  /^Decorators.generator: .*generator/,
  /^Decorators.twice: @Bulkhead is there twice/,
  /^Decorators.unguarded: nothing fills its @Signal/,
  /^Decorators.misused: @CircuitBreaker needs text as its name/,
  /^Decorators.misused: @CircuitBreaker needs a function of the arguments as its key/,
  /^Decorators.misused: @CircuitBreaker takes no listeners/,
  /^Decorators.keyed: @TimeLimiter keeps no state/,
  /^Decorators.unheard @Retryable: the listener NotProvided is not a provider/,
  /^Decorators.unheard @Retryable: a listener needs one of the methods/,
  /^Decorators.redelivered @Retryable: a stateful retry must recognise/,
  /^Decorators.outOfRange @Retryable.maxAttempts: /,
  /^Decorators.outOfRange @Retryable.waitDuration: /,
  /Decorators.baseless.*there is no config named 'nowhere'/,
  /^Decorators.two @Bulkhead.maxConcurrentCalls: conflicts with Decorators.one/,
  /^Arrows: @Retryable on the class covers nothing/,
  /^ResilienceModule.log: expected one of/,
  /failureRateThreshold: /,
];

describe('start-up', () => {
  it('fails when the module is imported without forRoot', async () => {
    await expect(Test.createTestingModule({ imports: [ResilienceModule] }).compile()).rejects.toThrow(
      'import ResilienceModule.forRoot()',
    );
  });

  it('lets a feature module import the bare module beside forRoot', async () => {
    expect((await boot({ imports: [ResilienceModule] })).logs).toEqual([]);
  });

  it('warns of a fallbackMethod that would get the error in place of an argument', async () => {
    class Films {
      @Retryable({ fallbackMethod: 'argumentsOnly' })
      async a(_id: string) {}
      argumentsOnly(_id: string) {}

      @Retryable({ fallbackMethod: 'errorFirst' })
      async b(_id: string) {}
      errorFirst(_error: Error, _id: string) {}

      @Retryable({ fallbackMethod: 'errorLast' })
      async c(_id: string) {}
      errorLast(_id: string, _error: Error) {}
    }
    expect((await boot([Films])).logs).toEqual([
      expect.stringMatching(/^warn: Films.a: fallbackMethod argumentsOnly .* calls that id;/),
      expect.stringMatching(/^warn: Films.b: fallbackMethod errorFirst .* calls that id;/),
    ]);
  });

  it('warns of two stateful methods whose keys would collide', async () => {
    class Orders {
      @Retryable({ name: 'orders', stateful: true, key: (id: string) => id })
      async created(_id: string) {}

      @Retryable({ name: 'orders', key: (id: string) => id })
      async shipped(_id: string) {}
    }
    expect((await boot([Orders])).logs).toEqual([
      expect.stringMatching(/Orders.shipped.*shares the counts.*Orders.created/),
    ]);
  });

  it('fails on an async predicate, whose promise would always pass for a yes', async () => {
    class Poller {
      @Retryable({ resultPredicate: async () => false, consumeResultBeforeRetryAttempt: async () => undefined })
      async poll() {}

      @Retryable({ ignoreExceptions: [async () => false] })
      async send() {}
    }
    await expect(boot([Poller])).rejects.toMatchObject({
      problems: [
        { key: 'Poller.poll @Retryable.resultPredicate', message: expect.stringContaining('may not be async') },
        { key: 'Poller.send @Retryable.ignoreExceptions', message: expect.stringContaining('may not be async') },
      ],
    });
  });

  it('lists every mistake at once, each with its class, method and fix', async () => {
    const problems = await startUpProblems([Fallbacks, Decorators, Arrows], {
      log: 'loud',
      config: { circuitBreaker: { configs: { default: { failureRateThreshold: 101 } } } },
    });

    expect(problems.filter((problem) => !MISTAKES.some((mistake) => mistake.test(problem)))).toEqual([]);
    expect(MISTAKES.filter((mistake) => problems.filter((problem) => mistake.test(problem)).length !== 1)).toEqual([]);
  });

  it.each([
    ['a controller', { controllers: [Arrows] }],
    ['a request-scoped provider', [{ provide: Arrows, useClass: Arrows, scope: Scope.REQUEST }]],
    ['a transient provider', [{ provide: Arrows, useClass: Arrows, scope: Scope.TRANSIENT }]],
    ['a value', [{ provide: 'x', useValue: new Arrows() }]],
    ["a factory's object", [{ provide: 'x', useFactory: async () => new Arrows() }]],
  ])('checks %s', async (_, metadata) => {
    expect(await startUpProblems(metadata)).toEqual([expect.stringMatching(/^Arrows: /)]);
  });

  it('checks a lazy module when it is loaded', async () => {
    @Module({ providers: [Arrows] })
    class LazyModule {}
    const { app } = await boot([]);

    await expect(app.get(LazyModuleLoader).load(() => LazyModule)).rejects.toBeInstanceOf(ResilienceConfigError);
  });

  it('refuses a second forRoot', async () => {
    const imports = [ResilienceModule.forRoot({ file: [], env: {} })];

    expect(await startUpProblems({ imports })).toEqual([expect.stringContaining('imported more than once')]);
  });

  it('refuses listeners that are not singletons or have no hook', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class PerRequest extends NotProvided {}
    @Injectable()
    class Films {
      @Retryable({ listeners: [PerRequest, Job] })
      async load() {}
    }

    expect(await startUpProblems([Films, PerRequest, Job])).toEqual([
      expect.stringMatching(/^Films.load @Retryable: the listener PerRequest must be a singleton/),
      expect.stringMatching(/^Films.load @Retryable: the listener Job needs one of the methods/),
    ]);
  });

  it('accepts two decorators that agree about an instance', async () => {
    @Injectable()
    class Films {
      @Retryable({ name: 'cast', waitDuration: '1s', retryFor: [TypeError] })
      async a() {}
      @Retryable({ name: 'cast', waitDuration: 1000, retryFor: [TypeError] })
      async b() {}
    }

    expect((await boot([Films], { strict: true })).logs).toEqual([]);
  });

  it('warns of likely slips, which strict turns into errors', async () => {
    @Injectable()
    class Films {
      @Retryable({ name: 'catalog', key: () => 'a' })
      async load() {}
    }
    const options = { wacth: true, config: { retry: { instances: { catalogue: { maxAttempts: 2 } } } } };
    const slips = [
      /wacth.*the nearest is watch/,
      /'catalog' is not configured, but 'catalogue' is/,
      /key has no effect/,
    ];

    const { logs } = await boot([Films], options);

    expect(logs).toEqual(slips.map((slip) => expect.stringMatching(slip)));
    expect(await startUpProblems([Films], { ...options, strict: true })).toHaveLength(3);
  });
});

describe('defining a class', () => {
  const apply =
    (decorator, descriptor = { value() {} }) =>
    () =>
      Reflect.decorate([decorator], Job.prototype, 'run', descriptor);

  it.each([
    ['a decorator has no parentheses', apply(Retryable), /Write @Retryable\(\)/],
    ['@Recover has no parentheses', apply(Recover), /write @Recover\(\)/],
    ['a decorator is given a number', () => Retryable(3), /takes a name or options, but got 3/],
    ['a decorator is on an accessor', apply(Retryable(), { get() {} }), /cannot guard run.*Make it a method/],
    ['a decorator is on a property', () => Retryable()(Job.prototype, 'run'), /cannot guard run/],
    ['@Recover is on a property', () => Recover()(Job.prototype, 'run'), /@Recover .*run.*Make it a method/],
    ['@Signal() is in a constructor', () => Signal()(Job, undefined, 0), /not of a constructor/],
    [
      'decorators are compiled as standard ones',
      () => Retryable()(() => 1, { kind: 'method' }),
      /experimentalDecorators/,
    ],
  ])('throws if %s', (_, define, message) => {
    expect(define).toThrow(message);
  });
});
