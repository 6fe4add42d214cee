import { describe, expect, it, jest } from '@jest/globals';
import { Injectable, NotFoundException } from '@nestjs/common';
import {
  Attempt,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  MaxRetriesExceededError,
  Recover,
  Retryable,
  RetryExhaustedError,
  Signal,
  TimeLimiter,
  type CallContext,
} from 'nestjs-seawall';
import { lastValueFrom, Observable, of, throwError } from 'rxjs';
import { boot } from '../support/boot.js';
import { hang, inTurn, rejectionOf } from '../support/watched-calls.js';
import { finished } from './outcomes.js';

class AppError extends Error {}
class IoError extends AppError {}
class DiskError extends IoError {}
const down = new Error('down');

const provided = async (Service) => (await boot([Service])).app.get(Service);

describe('fallbackMethod', () => {
  it('takes the arguments and then the error, also when optional arguments were left out', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ fallbackMethod: 'cached' })
      async search(_text: string, _page = 1, _filter?: { year: number }): Promise<unknown> {
        throw down;
      }
      private async cached(text: string, page = [1, ')'].length, filter: { year: number }, error: Error) {
        return [text, page, filter, error];
      }
    }
    const films = await provided(Films);

    expect(await films.search('a')).toEqual(['a', 2, undefined, down]);
    expect(await films.search('a', 5, { year: 1979 }, 'surplus')).toEqual(['a', 5, { year: 1979 }, down]);
  });

  it('may take the error alone, nothing, or everything as a rest parameter', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ fallbackMethod: 'errorOnly' })
      async a(_id: string) {
        throw down;
      }
      @CircuitBreaker({ fallbackMethod: 'nothing' })
      async b(_id: string) {
        throw down;
      }
      @CircuitBreaker({ fallbackMethod: 'everything' })
      async c(_first: string, ..._more: string[]) {
        throw down;
      }
      errorOnly(error) {
        return error;
      }
      nothing() {
        return 'nothing';
      }
      everything(...all) {
        return all;
      }
    }
    const films = await provided(Films);

    expect([await films.a('1'), await films.b('1')]).toEqual([down, 'nothing']);
    expect(await films.c('1', '2', '3')).toEqual(['1', '2', '3', down]);
  });

  it("may leave out the method's @Signal(), or repeat it and get one that has not timed out", async () => {
    @Injectable()
    class Films {
      @TimeLimiter({ fallbackMethod: 'without' })
      async a(_id: string, @Signal() _signal?: AbortSignal) {
        return hang();
      }
      @TimeLimiter({ fallbackMethod: 'repeating' })
      async b(_id: string, @Signal() _signal?: AbortSignal) {
        return hang();
      }
      without(id, error) {
        return [id, error.code];
      }
      repeating(id, signal, error) {
        return [id, signal.aborted, error.code];
      }
    }
    const { app, clock } = await boot([Films]);

    expect(await finished(app.get(Films).a('1'), clock)).toEqual(['1', 'TIME_LIMIT_EXCEEDED']);
    expect(await finished(app.get(Films).b('1'), clock)).toEqual(['1', false, 'TIME_LIMIT_EXCEEDED']);
  });

  it('chooses from a list by the nearest error class, then the longer signature', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ fallbackMethod: ['short', 'long', 'onIo'] })
      async load(_id: string, thrown: unknown) {
        throw thrown;
      }
      short(_error) {
        return 'short';
      }
      long(_id, _thrown, _error) {
        return 'long';
      }
      @Recover()
      onIo(_id: string, _thrown: unknown, error: IoError) {
        return error.constructor.name;
      }
    }
    const films = await provided(Films);

    expect([await films.load('1', new DiskError()), await films.load('1', down)]).toEqual(['DiskError', 'long']);
  });

  it('on the breaker does not stop the retry: every attempt, then one recovery', async () => {
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0, maxAttempts: 4 })
      @CircuitBreaker({ name: 'x', fallbackMethod: 'cached' })
      async load(work) {
        return work();
      }
      cached(_error) {
        return 'real';
      }
    }
    const { app } = await boot([Films]);
    const cached = jest.spyOn(app.get(Films), 'cached').mockReturnValue('spied');
    const work = inTurn(down);

    expect(await app.get(Films).load(work)).toBe('spied');
    expect([work.runs, cached.mock.calls]).toEqual([4, [[down]]]);
    expect(app.get(CircuitBreakerRegistry).find('x').metrics.failedCalls).toBe(4);
  });

  it('may be guarded itself, and have a fallback of its own', async () => {
    const replica = inTurn(down);
    @Injectable()
    class Films {
      @CircuitBreaker({ fallbackMethod: 'fromReplica' })
      async load(_id: string) {
        throw down;
      }
      @Retryable({ waitDuration: 0, fallbackMethod: 'empty' })
      async fromReplica(_id: string, _error: Error) {
        return replica();
      }
      empty() {
        return [];
      }
    }

    expect([await (await provided(Films)).load('1'), replica.runs]).toEqual([[], 3]);
  });
});

describe('@Recover', () => {
  it("takes its error class from its parameter's type; the nearest wins, then the longer signature", async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async load(_id: string, thrown: unknown) {
        throw thrown;
      }
      @Recover()
      async app(_error: AppError, id: string, _thrown: unknown) {
        return `app ${id}`;
      }
      @Recover()
      async io(_error: IoError) {
        return 'io';
      }
      @Recover()
      async ioWithId(_error: IoError, id: string) {
        return `io ${id}`;
      }
    }
    const films = await provided(Films);

    expect([await films.load('1', new DiskError()), await films.load('1', new AppError())]).toEqual(['io 1', 'app 1']);
  });

  it.each([
    ['classes', Recover(RangeError, IoError), new DiskError()],
    ['options', Recover({ errors: [IoError] }), new DiskError()],
    ['a code', Recover('ECONNRESET'), new TypeError('fetch failed', { cause: { code: 'ECONNRESET' } })],
    ['a status', Recover(404), new NotFoundException()],
    ['a predicate', Recover((error) => error === 'text'), 'text'],
  ])('takes its errors from %s, and lets any other out as the same object', async (_, recover, handled) => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async load(thrown: unknown) {
        throw thrown;
      }
      @recover
      async recovered(error: unknown) {
        return [error];
      }
    }
    const films = await provided(Films);
    const cyclic = new Error('cyclic');
    cyclic.cause = new Error('back', { cause: cyclic });

    expect(await films.load(handled)).toEqual([handled]);
    await expect(films.load(cyclic)).rejects.toBe(cyclic);
    await expect(films.load(undefined)).rejects.toBeUndefined();
  });

  it('gets anything that is thrown if its parameter has no class', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async load(thrown: unknown) {
        throw thrown;
      }
      @Recover()
      async anything(error: unknown) {
        return [error];
      }
    }
    const films = await provided(Films);

    expect([await films.load(undefined), await films.load('text')]).toEqual([[undefined], ['text']]);
  });

  it("gets anything that is thrown with 'any', whatever its parameter's class, after every nearer fallback", async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async load(thrown: unknown) {
        throw thrown;
      }
      @Recover('any')
      async anything(error: RangeError, _thrown: unknown) {
        return [error];
      }
      @Recover(Error)
      async errors(_error: unknown) {
        return 'error';
      }
    }
    const films = await provided(Films);

    const results = [await films.load(undefined), await films.load('text'), await films.load(new DiskError())];
    expect(results).toEqual([[undefined], ['text'], 'error']);
  });

  it('serves only the methods whose parameters fit', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async byId(_id: number) {
        throw down;
      }
      @CircuitBreaker()
      async byTitle(_title: string) {
        throw down;
      }
      @CircuitBreaker()
      async all() {
        throw down;
      }
      @Recover()
      async forId(_error: Error, id: number) {
        return `id ${id}`;
      }
      @Recover()
      async forTitle(_error: Error, title: string) {
        return `title ${title}`;
      }
    }
    const { app, logs } = await boot([Films]);
    const films = app.get(Films);

    expect([await films.byId(1), await films.byTitle('a'), logs]).toEqual(['id 1', 'title a', []]);
    await expect(films.all()).rejects.toBe(down);
  });

  it('is narrowed by for, or by recover on the decorator', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async a() {
        throw down;
      }
      @CircuitBreaker({ recover: 'forB' })
      async b() {
        throw down;
      }
      @Recover({ for: 'a' })
      async forA() {
        return 'a';
      }
      @Recover()
      async forB() {
        return 'b';
      }
    }
    const { app, logs } = await boot([Films]);

    expect([await app.get(Films).a(), await app.get(Films).b(), logs]).toEqual(['a', 'b', []]);
  });

  it('that one method asks for by name is not given to the others unasked', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ recover: 'noFilms' })
      async list(): Promise<string[]> {
        throw down;
      }
      @CircuitBreaker()
      async count(): Promise<number> {
        throw down;
      }
      @Recover()
      async noFilms() {
        return [];
      }
    }
    const films = await provided(Films);

    expect(await films.list()).toEqual([]);
    await expect(films.count()).rejects.toBe(down);
  });

  it('serves several methods with a warning, unless it lists them', async () => {
    const filmsWith = (options) => {
      @Injectable()
      class Films {
        @CircuitBreaker()
        async a() {
          throw down;
        }
        @CircuitBreaker()
        async b() {
          throw down;
        }
        @Recover(options)
        async both() {
          return 'both';
        }
      }
      return Films;
    };
    const Films = filmsWith({});
    const { app, logs } = await boot([Films]);

    expect([await app.get(Films).a(), await app.get(Films).b()]).toEqual(['both', 'both']);
    expect(logs).toEqual([expect.stringContaining("@Recover({ for: ['a', 'b'] })")]);
    expect((await boot([filmsWith({ for: ['a', 'b'] })])).logs).toEqual([]);
  });

  it('goes to the methods of its own kind in a class with Promises and Observables', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker()
      async load() {
        throw down;
      }
      @CircuitBreaker()
      watch(): Observable<string> {
        return throwError(() => down);
      }
      @Recover()
      async promised(_error: Error) {
        return 'promise';
      }
      @Recover()
      streamed(_error: Error): Observable<string> {
        return of('stream');
      }
    }
    const films = await provided(Films);

    expect([await films.load(), await lastValueFrom(films.watch())]).toEqual(['promise', 'stream']);
  });

  it('gets refusals and errors that are not retried, and may take the context', async () => {
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0, noRetryFor: [RangeError] })
      @CircuitBreaker({ slidingWindowSize: 2 })
      async load(work) {
        return work();
      }
      @Recover()
      async refused(_error: CallNotPermittedError, @Attempt() attempt: CallContext) {
        return `refused after ${attempt.retryCount}`;
      }
      @Recover()
      async invalid(_error: RangeError) {
        return 'invalid';
      }
    }
    const films = await provided(Films);

    expect(await films.load(inTurn(new RangeError()))).toBe('invalid');
    expect(await films.load(inTurn(down))).toBe('refused after 2');
  });

  it('lets its own error out, which no other fallback and no retry sees', async () => {
    const own = new IoError();
    const work = inTurn(new RangeError());
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0 })
      async load() {
        return work();
      }
      @Recover()
      failing(_error: RangeError) {
        throw own;
      }
      @Recover()
      async other(_error: IoError) {}
    }

    await expect((await provided(Films)).load()).rejects.toBe(own);
    expect(work.runs).toBe(3);
  });

  it('is skipped for an error that is notRecoverable', async () => {
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0, notRecoverable: [IoError] })
      async load(work) {
        return work();
      }
      @Recover()
      async anything() {
        return 'recovered';
      }
    }
    const films = await provided(Films);

    expect(await films.load(inTurn(down))).toBe('recovered');
    expect(await rejectionOf(films.load(inTurn(new DiskError())))).toBeInstanceOf(DiskError);
  });

  it("is offered the retry's own errors, and then the cause of RetryExhaustedError", async () => {
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0, wrapOnExhausted: true, failAfterMaxAttempts: true, resultPredicate: (r) => !r })
      async load(work) {
        return work();
      }
      @Recover()
      async empty(error: MaxRetriesExceededError) {
        return `empty ${error.attempts} times`;
      }
      @Recover()
      async io(_error: IoError) {
        return 'io';
      }
    }
    const films = await provided(Films);

    expect([await films.load(inTurn('')), await films.load(inTurn(new IoError()))]).toEqual(['empty 3 times', 'io']);
    await expect(films.load(inTurn(down))).rejects.toBeInstanceOf(RetryExhaustedError);
  });
});
