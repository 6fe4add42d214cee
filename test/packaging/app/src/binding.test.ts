// Run by the application's own Jest. It holds each version of Nest to what the library expects of its injector.
import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Module, Scope, type Provider } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { CallNotPermittedError, CircuitBreaker, ResilienceModule, Retryable } from 'nestjs-seawall';

/** Calls its own guarded method as it is made, before Nest can have bound it. */
@Injectable()
class Eager {
  private runs = 0;
  readonly attempts = this.fail().catch(() => this.runs);

  constructor(@Inject('late') readonly late?: unknown) {}

  @Retryable({ name: 'eager', waitDuration: 0 })
  async fail(): Promise<void> {
    this.runs++;
    throw new Error('down');
  }
}

@Injectable()
class Brittle {
  @CircuitBreaker({ slidingWindowSize: 1 })
  async fail(): Promise<void> {
    throw new RangeError('down');
  }
}

/** What depends on this is made after the first turn of start-up, in which calls wait for longer. */
const late = { provide: 'late', useFactory: () => sleep(1).then(() => sleep(1)) };

async function configured(providers: Provider[]) {
  const config = { retry: { instances: { eager: { maxAttempts: 5 } } } };
  const imports = [ResilienceModule.forRoot({ file: [], env: {}, config })];
  return (await Test.createTestingModule({ imports, providers: [late, ...providers] }).compile()).init();
}

describe('Nest takes a new object before a call from its constructor stops waiting', () => {
  it.each<[string, Provider]>([
    ['a singleton', Eager],
    ['a transient class', { provide: Eager, useClass: Eager, scope: Scope.TRANSIENT }],
    ['a request-scoped class', { provide: Eager, useClass: Eager, scope: Scope.REQUEST }],
    ['a factory', { provide: Eager, inject: ['late'], useFactory: () => new Eager() }],
    ['an async factory', { provide: Eager, inject: ['late'], useFactory: async () => new Eager() }],
  ])('%s', async (_, provider) => {
    const app = await configured([provider]);
    expect(await (await app.resolve(Eager)).attempts).toBe(5);
    await app.close();
  });

  it('a class in a lazily loaded module', async () => {
    @Module({ providers: [late, Eager] })
    class LazyModule {}
    const app = await configured([]);
    const lazy = await app.get(LazyModuleLoader).load(() => LazyModule);
    expect(await lazy.get(Eager).attempts).toBe(5);
    await app.close();
  });
});

it.each([Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST])(
  'test modules without ResilienceModule each have their own breaker (scope %i)',
  async (scope) => {
    const providers = [{ provide: Brittle, useClass: Brittle, scope }];
    for (let test = 0; test < 2; test++) {
      const app = await Test.createTestingModule({ providers }).compile();
      await expect((await app.resolve(Brittle)).fail()).rejects.toBeInstanceOf(RangeError);
      await expect((await app.resolve(Brittle)).fail()).rejects.toBeInstanceOf(CallNotPermittedError);
    }
  },
);

it('a second forRoot is refused, also where Nest merges modules that look alike', async () => {
  const imports = [ResilienceModule.forRoot({ file: [] }), ResilienceModule.forRoot({ file: [] })];
  await expect(Test.createTestingModule({ imports }).compile()).rejects.toThrow(/imported more than once/);
});
