import { describe, expect, it } from '@jest/globals';
import { Injectable, SetMetadata } from '@nestjs/common';
import {
  Bulkhead,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  Retryable,
  RetryRegistry,
  Signal,
  TimeLimiter,
} from 'nestjs-seawall';
import { defer, lastValueFrom, map, Observable, of, switchMap, throwError } from 'rxjs';
import { boot } from '../support/boot.js';
import { inTurn, rejectionOf, settle } from '../support/watched-calls.js';
import { stacked } from './stacked.js';

const down = new Error('down');
const namesIn = (registry) => registry.getAll().map(({ name }) => name);

describe('a decorator on a class', () => {
  async function bootFilms(options = {}) {
    @Injectable()
    @Retryable({ waitDuration: 0, ...options })
    @CircuitBreaker('cast')
    class Films {
      async declaredAsync(work) {
        return work();
      }
      @SetMetadata('has', 'type metadata')
      declaredPromise(work): Promise<unknown> {
        return work();
      }
      @SetMetadata('has', 'type metadata')
      declaredStream(work): Observable<unknown> {
        return defer(work);
      }
      plainPromise(work): Promise<unknown> {
        return work();
      }
      plainStream(work): Observable<unknown> {
        return defer(work);
      }
      synchronous(work) {
        return work();
      }
      get title() {
        return 'Alien';
      }
    }
    const { app } = await boot([Films]);
    return { app, films: app.get(Films), breaker: app.get(CircuitBreakerRegistry).find('cast') };
  }

  it.each(['declaredAsync', 'declaredPromise', 'plainPromise'])('covers %s from its first call', async (method) => {
    const { films } = await bootFilms();

    expect(await films[method](inTurn(down, down, 1))).toBe(1);
    expect(await films[method](inTurn(down, down, 2))).toBe(2);
  });

  it.each(['declaredStream', 'plainStream'])('covers %s from its first call', async (method) => {
    const { films } = await bootFilms();

    expect(await lastValueFrom(films[method](inTurn(down, down, 1)))).toBe(1);
    expect(await lastValueFrom(films[method](inTurn(down, down, 2)))).toBe(2);
  });

  it('leaves synchronous methods and accessors alone, also while the breaker is open', async () => {
    const { app, films, breaker } = await bootFilms();
    breaker.transitionTo('FORCED_OPEN');

    expect([films.synchronous(() => 1), films.title]).toEqual([1, 'Alien']);
    expect(() => films.synchronous(() => JSON.parse('{'))).toThrow(SyntaxError);
    expect(namesIn(app.get(RetryRegistry))).not.toContain('Films.synchronous');
  });

  it('cannot refuse the first call of a Promise method that has no metadata, but refuses the second', async () => {
    const { films, breaker } = await bootFilms();
    breaker.transitionTo('FORCED_OPEN');

    expect(await films.plainPromise(inTurn('had begun'))).toBe('had begun');
    await expect(films.plainPromise(inTurn(1))).rejects.toBeInstanceOf(CallNotPermittedError);
    await expect(lastValueFrom(films.plainStream(inTurn(1)))).rejects.toBeInstanceOf(CallNotPermittedError);
  });

  it('leaves out fallbacks and lifecycle hooks, and gives way to a decorator on the method', async () => {
    @Injectable()
    @Retryable({ maxAttempts: 2, fallbackMethod: 'cached' })
    class Films {
      async onModuleInit() {}
      async list() {}
      @Retryable({ maxAttempts: 7 })
      async load(_id: string) {}
      async cached() {}
      @Recover({ for: 'load' })
      async recover(_error: Error) {}
    }
    const { app } = await boot([Films]);

    const retries = app.get(RetryRegistry).getAll();
    expect(retries.map(({ name, config }) => [name, config.maxAttempts])).toEqual([
      ['Films.list', 2],
      ['Films.load', 7],
    ]);
  });

  it('covers what the class inherits, without touching the parent', async () => {
    @Injectable()
    class Client {
      async send(work) {
        return work();
      }
    }
    @Injectable()
    @Retryable({ waitDuration: 0 })
    class PatientClient extends Client {}
    const { app } = await boot([Client, PatientClient]);

    expect(await app.get(PatientClient).send(inTurn(down, 1))).toBe(1);
    await expect(app.get(Client).send(inTurn(down, 1))).rejects.toBe(down);
  });
});

describe('inheritance', () => {
  it('guards a template method once, with an unnamed instance and a fallback for each subclass', async () => {
    abstract class Importer {
      runs = 0;
      @Retryable({ waitDuration: 0 })
      async run() {
        this.runs++;
        return this.step();
      }
      protected abstract step(): Promise<string>;
      @Recover()
      async recover(_error: Error) {
        return 'base';
      }
    }
    @Injectable()
    class Films extends Importer {
      protected step = () => Promise.reject(down);
    }
    @Injectable()
    class People extends Importer {
      protected step = () => Promise.reject(down);
      override async recover() {
        return 'people';
      }
    }
    const { app } = await boot([Films, People]);

    expect([await app.get(Films).run(), await app.get(People).run()]).toEqual(['base', 'people']);
    expect([app.get(Films).runs, app.get(People).runs]).toEqual([3, 3]);
    expect(namesIn(app.get(RetryRegistry))).toEqual(['Films.run', 'People.run']);
  });

  class Base {
    @Retryable({ waitDuration: 0 })
    @Bulkhead({ maxConcurrentCalls: 2 })
    async send(work) {
      return work();
    }
    @Retryable({ waitDuration: 0 })
    stream(work): Observable<unknown> {
      return defer(work);
    }
  }

  it.each([
    ['a class', (Sub) => Sub],
    ['a factory', (Sub) => ({ provide: Sub, useFactory: () => new Sub() })],
    ['a value', (Sub) => ({ provide: Sub, useValue: new Sub() })],
  ])('guards an override that has no decorator and never calls super, provided as %s', async (_, provide) => {
    class Sub extends Base {
      override async send(work) {
        return `sub ${await work()}`;
      }
    }
    const { app } = await boot([provide(Sub)]);

    expect(await app.get(Sub).send(inTurn(down, 1))).toBe('sub 1');
  });

  it('guards overrides once when they call super, before or after an await, in overlapping calls', async () => {
    class Middle extends Base {
      override send(work) {
        return super.send(work);
      }
    }
    @Injectable()
    class Leaf extends Middle {
      override async send(work) {
        await settle();
        return super.send(work);
      }
    }
    const { app } = await boot([Leaf, Middle]);
    const works = [inTurn(down), inTurn(down), inTurn(down)];

    await Promise.all([Leaf, Leaf, Middle].map((each, i) => rejectionOf(app.get(each).send(works[i]))));

    expect(works.map(({ runs }) => runs)).toEqual([3, 3, 3]);
  });

  it('guards an Observable override once, also when it calls super later', async () => {
    @Injectable()
    class Sub extends Base {
      override stream(work) {
        return defer(settle).pipe(switchMap(() => super.stream(work)));
      }
    }
    const { app } = await boot([Sub]);
    const work = inTurn(down);

    await expect(lastValueFrom(app.get(Sub).stream(work))).rejects.toBe(down);
    expect(work.runs).toBe(3);
  });

  it("lets an override's decorator replace the parent's of that pattern, and keeps the others", async () => {
    @Injectable()
    class Sub extends Base {
      @Retryable({ waitDuration: 0, maxAttempts: 2 })
      override async send(work) {
        return super.send(work);
      }
    }
    const { app } = await boot([Sub]);
    const work = inTurn(down);

    await rejectionOf(app.get(Sub).send(work));
    const overlapping = await Promise.allSettled([1, 2, 3].map(() => app.get(Sub).send(settle)));

    expect(work.runs).toBe(2);
    expect(overlapping.map(({ reason }) => reason?.name)).toEqual([undefined, undefined, 'BulkheadFullError']);
  });

  it.each([
    ['Promise', (work) => work(), (result) => result],
    ['Observable', (work) => defer(work), lastValueFrom],
  ])(
    'guards once, from the first call, a %s override with no metadata under a class decorator',
    async (_, make, consume) => {
      @Retryable({ waitDuration: 0 })
      class Parent {
        send(work) {
          return make(work);
        }
      }
      @Injectable()
      class Child extends Parent {
        override send(work) {
          return super.send(work);
        }
      }
      const { app } = await boot([Child]);
      const work = inTurn(down);

      await rejectionOf(consume(app.get(Child).send(work)));

      expect(work.runs).toBe(3);
    },
  );

  it('guards a super call that comes from another method', async () => {
    @Injectable()
    class Sub extends Base {
      override async send() {
        return 'overridden';
      }
      original(work) {
        return super.send(work);
      }
    }
    const { app } = await boot([Sub]);

    expect(await app.get(Sub).original(inTurn(down, 1))).toBe(1);
  });

  it("fills an override's parameter where the parent has @Signal()", async () => {
    class Timed {
      @TimeLimiter()
      async load(_id: string, @Signal() signal?: AbortSignal) {
        return signal;
      }
    }
    @Injectable()
    class Sub extends Timed {
      override async load(id: string, signal?: AbortSignal) {
        return super.load(id, signal);
      }
    }
    const { app } = await boot([Sub]);

    expect(await app.get(Sub).load('1')).toBeInstanceOf(AbortSignal);
  });
});

describe("another library's wrapping decorator", () => {
  /** Notes each pass, as tracing and transaction decorators do. */
  const noting =
    (passes): MethodDecorator =>
    (_target, key, descriptor) => {
      const original = descriptor.value;
      descriptor.value = function (...args) {
        passes.push(key);
        return original.apply(this, args);
      };
    };

  it.each([
    ['above ours runs once a call', (other, retry, breaker) => [other, retry, breaker], 1],
    ['between ours runs once an attempt', (other, retry, breaker) => [retry, other, breaker], 3],
    ['below ours runs once an attempt', (other, retry, breaker) => [retry, breaker, other], 3],
  ])('%s, and each policy applies once', async (_, arrange, expected) => {
    const passes = [];
    const all = stacked(arrange(noting(passes), Retryable({ waitDuration: 0 }), CircuitBreaker('x')));
    @Injectable()
    class Films {
      @all
      async load(id: string, @Signal() signal?: AbortSignal) {
        throw new Error(`${id} ${signal.aborted}`);
      }
      @all
      stream(id: string): Observable<string> {
        return throwError(() => new Error(id));
      }
      @Recover({ for: ['load', 'stream'] })
      recover(error: Error, id: string) {
        return of(error.message).pipe(map((message) => `${message} for ${id}`));
      }
    }
    const { app } = await boot([Films]);

    expect(await app.get(Films).load('a')).toBe('a false for a');
    expect(await lastValueFrom(app.get(Films).stream('b'))).toBe('b for b');
    expect(passes).toHaveLength(2 * expected);
    expect(app.get(CircuitBreakerRegistry).find('x').metrics.failedCalls).toBe(6);
  });

  it('does not hide the parameters of a fallback that it wraps', async () => {
    const passes = [];
    @Injectable()
    class Films {
      @CircuitBreaker({ fallbackMethod: 'errorOnly' })
      async named(_id: string) {
        throw down;
      }
      @noting(passes)
      async errorOnly(error: unknown) {
        return error;
      }
    }
    @Injectable()
    class People {
      @CircuitBreaker()
      async byName(_name: string) {
        throw down;
      }
      @CircuitBreaker()
      async byId(_id: number) {
        throw down;
      }
      @Recover()
      @noting(passes)
      async recover(_error: Error, id: number) {
        return id;
      }
    }
    const { app } = await boot([Films, People]);

    expect(await app.get(Films).named('a')).toBe(down);
    expect(await app.get(People).byId(7)).toBe(7);
    await expect(app.get(People).byName('a')).rejects.toBe(down);
    expect(passes).toEqual(['errorOnly', 'recover']);
  });
});
