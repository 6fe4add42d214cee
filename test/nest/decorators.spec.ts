import { describe, expect, it } from '@jest/globals';
import { BadRequestException, HttpException, Injectable } from '@nestjs/common';
import {
  Attempt,
  Bulkhead,
  BulkheadFullError,
  BulkheadRegistry,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RateLimiter,
  RateLimiterRegistry,
  RequestNotPermittedError,
  Retry,
  Retryable,
  RetryRegistry,
  TimeLimiter,
  TimeLimiterRegistry,
  TimeLimitExceededError,
  type CallContext,
} from 'nestjs-seawall';
import { CircuitBreaker as CoreBreaker } from 'nestjs-seawall/core';
import { boot } from '../support/boot.js';
import { eventsOf, hang, inTurn, rejectionOf, watch } from '../support/watched-calls.js';
import { finished } from './outcomes.js';
import { stacked } from './stacked.js';

const down = new Error('down');

/** A provider with one method, `call(work, ...rest)`, under these decorators. */
function guardedBy(...decorators) {
  const all = stacked(decorators);
  @Injectable()
  class Client {
    @all
    async call(work, ..._rest) {
      return work();
    }
  }
  return Client;
}

async function bootClient(decorators, options = {}) {
  const Client = guardedBy(...decorators);
  const booted = await boot([Client], options);
  return { ...booted, client: booted.app.get(Client) };
}

describe('a policy decorator', () => {
  it.each([
    ['retry', Retryable, RetryRegistry],
    ['retry, spelt @Retry,', Retry, RetryRegistry],
    ['breaker', CircuitBreaker, CircuitBreakerRegistry],
    ['time limiter', TimeLimiter, TimeLimiterRegistry],
    ['bulkhead', Bulkhead, BulkheadRegistry],
    ['rate limiter', RateLimiter, RateLimiterRegistry],
  ])('makes its %s at start-up from nothing, a name or options', async (_, Decorator, Registry) => {
    @Injectable()
    class Films {
      @Decorator()
      async bare() {
        return 1;
      }
      @Decorator('by-text')
      async named() {
        return 2;
      }
      @Decorator({ name: 'by-option' })
      async optioned() {
        return 3;
      }
    }
    const { app } = await boot([Films]);
    const films = app.get(Films);

    const names = app.get(Registry).getAll();
    expect(names.map(({ name }) => name)).toEqual(['Films.bare', 'by-text', 'by-option']);
    expect([await films.bare(), await films.named(), await films.optioned()]).toEqual([1, 2, 3]);
  });

  it('guards private methods and calls on this, and keeps the name and length', async () => {
    const work = inTurn(down, 'ok');
    @Injectable()
    class Films {
      list() {
        return this.load('a', 'b');
      }
      @Retryable({ waitDuration: 0 })
      private async load(a: string, b: string) {
        return `${await work()} ${a}${b}`;
      }
    }
    const { app } = await boot([Films]);

    expect(await app.get(Films).list()).toBe('ok ab');
    expect([Films.prototype.load.name, Films.prototype.load.length]).toEqual(['load', 2]);
  });

  it('leaves no trace in spreads and JSON of the object', async () => {
    const { client } = await bootClient([Retryable()]);
    await client.call(() => 1);

    expect(Reflect.ownKeys({ ...client })).toEqual([]);
    expect(JSON.stringify(client)).toBe('{}');
  });

  it('turns a synchronous throw of a Promise method into a retried rejection', async () => {
    let runs = 0;
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0 })
      load(): Promise<string> {
        runs++;
        throw down;
      }
    }
    const { app } = await boot([Films]);

    await expect(app.get(Films).load()).rejects.toBe(down);
    expect(runs).toBe(3);
  });

  it('gives @Attempt() the count, the last error and attributes that outlive an attempt', async () => {
    const seen = [];
    @Injectable()
    class Films {
      @Retryable({ waitDuration: 0, maxAttempts: 9 })
      async load(_id: string, _optional?: string, @Attempt() attempt?: CallContext) {
        seen.push([attempt.retryCount, attempt.lastError, attempt.attributes.get('mark')]);
        attempt.attributes.set('mark', 'kept');
        if (attempt.retryCount === 1) attempt.setExhaustedOnly();
        throw down;
      }
    }
    const { app } = await boot([Films]);

    await expect(app.get(Films).load('1')).rejects.toBe(down);
    expect(seen).toEqual([
      [0, undefined, undefined],
      [1, down, 'kept'],
    ]);
  });
});

describe('names and precedence', () => {
  it('lets methods that give one name share an instance, and add to its options', async () => {
    @Injectable()
    class Films {
      @CircuitBreaker({ name: 'cast', slidingWindowSize: 2 })
      async first() {
        throw down;
      }
    }
    @Injectable()
    class People {
      @CircuitBreaker({ name: 'cast', failureRateThreshold: 100 })
      async second() {
        throw down;
      }
    }
    const { app } = await boot([Films, People]);

    await rejectionOf(app.get(Films).first());
    await rejectionOf(app.get(People).second());

    await expect(app.get(Films).first()).rejects.toBeInstanceOf(CallNotPermittedError);
  });

  it('ranks built-in, configs.default, baseConfig, the decorator, instances and variables', async () => {
    const layer = (value, keys) => Object.fromEntries(keys.map((key) => [key, value]));
    const keys = [
      'slowCallRateThreshold',
      'failureRateThreshold',
      'slidingWindowSize',
      'minimumNumberOfCalls',
      'permittedNumberOfCallsInHalfOpenState',
    ];
    const { app } = await bootClient(
      [CircuitBreaker({ name: 'cast', baseConfig: 'http', ...layer(3, keys.slice(2)) })],
      {
        config: {
          circuitBreaker: {
            configs: { default: layer(1, keys), http: layer(2, keys.slice(1)) },
            instances: { cast: layer(4, keys.slice(3)) },
          },
        },
        env: { RESILIENCE4J_CIRCUITBREAKER_INSTANCES_CAST_PERMITTEDNUMBEROFCALLSINHALFOPENSTATE: '5' },
      },
    );

    const { config } = app.get(CircuitBreakerRegistry).circuitBreaker('cast');
    expect(keys.map((key) => config[key])).toEqual([1, 2, 3, 4, 5]);
    expect(config.waitDurationInOpenState).toBe(60_000);
  });

  it('configures an unnamed instance as ClassName.method', async () => {
    const work = inTurn(down);
    const { client } = await bootClient([Retryable()], {
      config: { retry: { instances: { 'Client.call': { maxAttempts: 5, waitDuration: 0 } } } },
    });

    await rejectionOf(client.call(work));
    expect(work.runs).toBe(5);
  });

  it('replaces lists, and applies backoff flags wherever they are set', async () => {
    const { app, client, clock } = await bootClient([Retryable({ name: 'cast', retryExceptions: [RangeError] })], {
      config: {
        retry: {
          configs: { default: { retryExceptions: ['TypeError'], waitDuration: 100, maxAttempts: 4 } },
          instances: { cast: { enableExponentialBackoff: true, exponentialMaxWaitDuration: 200 } },
        },
      },
    });
    const events = eventsOf(app.get(RetryRegistry).retry('cast'));

    await rejectionOf(finished(client.call(inTurn(new RangeError())), clock));
    await rejectionOf(client.call(inTurn(new TypeError())));

    expect(events.map(({ type, waitMs }) => waitMs ?? type)).toEqual([100, 150, 200, 'ERROR', 'IGNORED_ERROR']);
  });

  it.each([
    ['1 s without a name', Retryable(), {}, 1000],
    ['500 ms with a name', Retryable('cast'), {}, 500],
    ['what configs.default says, also without a name', Retryable(), { configs: { default: { waitDuration: 7 } } }, 7],
  ])('waits %s', async (_, decorator, retry, waitMs) => {
    const work = inTurn(down, 'ok');
    const { client, clock } = await bootClient([decorator], { config: { retry } });
    const call = watch(client.call(work));

    await clock.advance(waitMs - 1);
    expect(work.runs).toBe(1);
    await clock.advance(1);
    expect(call).toEqual({ value: 'ok' });
  });

  it('honours an old key and ignores an unknown one, with a warning for each', async () => {
    const { app, logs } = await bootClient([Retryable({ name: 'cast', maxRetryAttempts: 7, waitDuratoin: 1 })]);

    expect(app.get(RetryRegistry).retry('cast').config.maxAttempts).toBe(7);
    expect(logs).toEqual([
      expect.stringMatching(/^warn: Client.call @Retryable.maxRetryAttempts: .*maxAttempts/),
      expect.stringMatching(/^warn: Client.call @Retryable.waitDuratoin: .*waitDuration/),
    ]);
  });

  it('follows an instance that is replaced or removed in its registry', async () => {
    const { app, client } = await bootClient([CircuitBreaker({ name: 'cast', slidingWindowSize: 7 })]);
    const breakers = app.get(CircuitBreakerRegistry);
    await client.call(() => 1);

    breakers.replace('cast', new CoreBreaker('cast', { initialState: 'FORCED_OPEN' }));
    await expect(client.call(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);
    breakers.remove('cast');

    expect(await client.call(() => 1)).toBe(1);
    expect(breakers.find('cast').config.slidingWindowSize).toBe(7);
  });
});

describe('nesting', () => {
  const all = () => [
    Retryable({ name: 'x', maxAttempts: 1 }),
    CircuitBreaker('x'),
    RateLimiter('x'),
    TimeLimiter('x'),
    Bulkhead('x'),
  ];

  async function eventsOfOneFailure(decorators, config = {}) {
    const { app, client } = await bootClient(decorators, { config });
    const heard = [];
    const registries = {
      RetryRegistry,
      CircuitBreakerRegistry,
      RateLimiterRegistry,
      TimeLimiterRegistry,
      BulkheadRegistry,
    };
    for (const [name, Registry] of Object.entries(registries)) {
      const { events } = app.get(Registry).find('x');
      events.onEvent(({ type }) => heard.push(`${name.replace('Registry', '')} ${type}`));
    }
    await rejectionOf(client.call(inTurn(down)));
    return heard;
  }

  it.each([
    ['as they nest', all()],
    ['in reverse', all().reverse()],
  ])('is the same with the decorators written %s', async (_, decorators) => {
    expect(await eventsOfOneFailure(decorators)).toEqual([
      'RateLimiter SUCCESSFUL_ACQUIRE',
      'Bulkhead CALL_PERMITTED',
      'Bulkhead CALL_FINISHED',
      'TimeLimiter ERROR',
      'CircuitBreaker ERROR',
      'Retry ERROR',
    ]);
  });

  it('follows the aspect order keys', async () => {
    const config = { bulkhead: { bulkheadAspectOrder: 1 }, circuitBreaker: { circuitBreakerAspectOrder: 2 } };

    expect(await eventsOfOneFailure(all(), config)).toEqual([
      'Bulkhead CALL_PERMITTED',
      'RateLimiter SUCCESSFUL_ACQUIRE',
      'TimeLimiter ERROR',
      'Retry ERROR',
      'CircuitBreaker ERROR',
      'Bulkhead CALL_FINISHED',
    ]);
  });

  it('gives each attempt its own time limit, and counts each timeout in the breaker', async () => {
    const { app, client, clock } = await bootClient([TimeLimiter('x'), CircuitBreaker('x'), Retryable('x')]);

    await expect(finished(client.call(hang), clock)).rejects.toBeInstanceOf(TimeLimitExceededError);
    expect(app.get(CircuitBreakerRegistry).find('x').metrics.failedCalls).toBe(3);
  });
});

describe('what counts as a failure by default', () => {
  it('stops retrying once the breaker refuses, unless a list names the refusal', async () => {
    const breaker = () => CircuitBreaker({ slidingWindowSize: 1, waitDurationInOpenState: 1500 });
    const plain = await bootClient([Retryable(), breaker()]);
    const patient = await bootClient([Retryable({ retryFor: [Error, CallNotPermittedError] }), breaker()]);

    const refused = finished(plain.client.call(inTurn(down, 'ok')), plain.clock);
    await expect(refused).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(await finished(patient.client.call(inTurn(down, 'ok')), patient.clock)).toBe('ok');
  });

  it.each([
    [Bulkhead({ maxConcurrentCalls: 1 }), BulkheadFullError],
    [RateLimiter({ limitForPeriod: 1, timeoutDuration: 0 }), RequestNotPermittedError],
  ])('keeps a local refusal out of the breaker, unless a list names it (%#)', async (limit, Refusal) => {
    const failures = [];
    for (const recordExceptions of [[], [Refusal]]) {
      const { app, client } = await bootClient([CircuitBreaker({ name: 'x', recordExceptions }), limit]);
      void client.call(hang);
      await expect(client.call(hang)).rejects.toBeInstanceOf(Refusal);
      failures.push(app.get(CircuitBreakerRegistry).find('x').metrics.failedCalls);
    }

    expect(failures).toEqual([0, 1]);
  });

  it.each([
    [new BadRequestException(), 1, 0],
    [new HttpException('', 404), 1, 0],
    [new HttpException('', 408), 3, 3],
    [new HttpException('', 425), 3, 3],
    [new HttpException('', 429), 3, 3],
    [new HttpException('', 503), 3, 3],
  ])('retries and records an HTTP error only if it may pass (%#)', async (error, runs, failedCalls) => {
    const work = inTurn(error);
    const { app, client } = await bootClient([Retryable({ waitDuration: 0 }), CircuitBreaker('x')]);

    await expect(client.call(work)).rejects.toBe(error);
    expect([work.runs, app.get(CircuitBreakerRegistry).find('x').metrics.failedCalls]).toEqual([runs, failedCalls]);
  });

  it('refreshes a rate limiter every second', async () => {
    const { client, clock } = await bootClient([RateLimiter({ limitForPeriod: 1 })]);
    await client.call(() => 1);
    const second = client.call(() => clock.now());

    expect(await finished(second, clock)).toBe(1000);
  });
});

describe('key', () => {
  const key = (_work, tenant) => tenant;

  it('gives each key its own breaker under one instance', async () => {
    const { app, client } = await bootClient([CircuitBreaker({ name: 'x', slidingWindowSize: 1, key })]);
    await rejectionOf(client.call(inTurn(down), 'a'));

    await expect(client.call(() => 1, 'a')).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(await client.call(() => 1, 'b')).toBe(1);
    expect(await client.call(() => 1, undefined)).toBe(1);
    expect(app.get(CircuitBreakerRegistry).getAll()).toHaveLength(1);
  });

  it.each([
    [Bulkhead({ maxConcurrentCalls: 1, key }), BulkheadFullError],
    [RateLimiter({ limitForPeriod: 1, timeoutDuration: 0, key }), RequestNotPermittedError],
  ])('gives each key its own limit (%#)', async (decorator, Refusal) => {
    const { client } = await bootClient([decorator]);
    void client.call(hang, 'a');

    await expect(client.call(() => 1, 'a')).rejects.toBeInstanceOf(Refusal);
    expect(await client.call(() => 1, 'b')).toBe(1);
  });

  it('is called with the object as this, and rejects the call if it throws', async () => {
    @Injectable()
    class Films {
      region = 'eu';
      @Bulkhead({
        name: 'x',
        key(this: Films, film: { id: string }) {
          return `${this.region}/${film.id}`;
        },
      })
      async load(_film?: { id: string }) {
        return 1;
      }
    }
    const { app } = await boot([Films]);
    const events = eventsOf(app.get(BulkheadRegistry).find('x'));

    await app.get(Films).load({ id: '7' });

    expect(events[0].key).toBe('eu/7');
    await expect(app.get(Films).load()).rejects.toThrow(TypeError);
  });

  it('keeps 100,000 keys within the cap, and never evicts an open or busy one', async () => {
    const { app, client } = await bootClient([
      CircuitBreaker({ name: 'x', slidingWindowSize: 1, maxKeys: 100, key }),
      Bulkhead({ name: 'x', maxConcurrentCalls: 1, maxKeys: 100, key }),
    ]);
    await rejectionOf(client.call(inTurn(down), 'open'));
    void client.call(hang, 'busy');

    for (let tenant = 0; tenant < 100_000; tenant++) await client.call(Number, tenant);

    expect(app.get(CircuitBreakerRegistry).find('x').keyCount).toBe(100);
    expect(app.get(BulkheadRegistry).find('x').keyCount).toBe(100);
    await expect(client.call(Number, 'open')).rejects.toBeInstanceOf(CallNotPermittedError);
    await expect(client.call(Number, 'busy')).rejects.toBeInstanceOf(BulkheadFullError);
  });

  it('names the message of a stateful retry, which otherwise goes by primitive arguments', async () => {
    @Injectable()
    class Jobs {
      @Retryable({ stateful: true, maxAttempts: 1, waitDuration: 0, key: (job: { id: string }) => job.id })
      async byKey(_job: { id: string }) {
        throw down;
      }
      @Retryable({ stateful: true, maxAttempts: 1, waitDuration: 0 })
      async byArguments(_id: unknown) {
        throw down;
      }
    }
    const jobs = (await boot([Jobs])).app.get(Jobs);
    const names = [];

    for (const id of ['a', 'b', 'a']) names.push((await rejectionOf(jobs.byKey({ id }))).name);
    for (const id of ['a', 'b', 'a']) names.push((await rejectionOf(jobs.byArguments(id))).name);

    expect(names).toEqual(['Error', 'Error', 'RetryExhaustedError', 'Error', 'Error', 'RetryExhaustedError']);
    await expect(jobs.byArguments({})).rejects.toThrow(/add a key/);
  });
});
