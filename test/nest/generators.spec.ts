import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Bulkhead,
  BulkheadRegistry,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  Retryable,
  RetryRegistry,
  Signal,
  TimeLimiter,
} from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { hang, inTurn, rejectionOf, settle, watch } from '../support/watched-calls.js';

const down = new Error('down');

async function all(iterable) {
  const values = [];
  try {
    for await (const value of iterable) values.push(value);
  } catch (error) {
    values.push({ error: error.code ?? error.message });
  }
  return values;
}

/** Boots a generator method whose body is `script(run, signal)`, under every policy that can hold something. */
async function bootFeed(script, { retry = {}, fallback = undefined } = {}) {
  const seen = { runs: 0, closed: 0, signals: [] };
  @Injectable()
  class Feed {
    @Retryable({ name: 'feed', waitDuration: 0, ...retry, ...(fallback && { fallbackMethod: 'fallback' }) })
    @CircuitBreaker('feed')
    @TimeLimiter('feed')
    @Bulkhead({ name: 'feed', maxConcurrentCalls: 1 })
    async *items(@Signal() signal?: AbortSignal) {
      seen.signals.push(signal);
      try {
        return yield* script(++seen.runs);
      } finally {
        seen.closed++;
      }
    }

    fallback(error) {
      return fallback(error);
    }
  }
  const { app, clock } = await boot([Feed]);
  const freeSlots = () => app.get(BulkheadRegistry).bulkhead('feed').metrics.availableConcurrentCalls;
  const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('feed');
  return { items: (signal = undefined) => app.get(Feed).items(signal), seen, clock, freeSlots, breaker };
}

async function* counting() {
  for (let n = 1; ; n++) yield n;
}

describe('a guarded async generator', () => {
  it('starts at the first pull, and runs no further than it is pulled', async () => {
    let made = 0;
    const { items, seen } = await bootFeed(async function* () {
      for (;;) yield ++made;
    });
    const iterator = items();
    await settle();
    expect(seen.runs).toBe(0);
    await iterator.next();
    await settle();
    expect(made).toBe(1);
  });

  it('is retried until its first value, and not after it', async () => {
    const { items, seen } = await bootFeed(async function* (run) {
      if (run > 1) yield `run ${run}`;
      throw down;
    });
    expect([await all(items()), seen.runs]).toEqual([['run 2', { error: 'down' }], 2]);
  });

  it('is closed and retried when its first value asks for that, while later values ask nothing', async () => {
    const script = (run) => (run === 1 ? ['retry', 'unseen'] : ['good', 'retry']);
    const retry = { resultPredicate: (value) => value === 'retry', failAfterMaxAttempts: true };
    const { items, seen } = await bootFeed(script, { retry });
    expect([await all(items()), seen.closed]).toEqual([['good', 'retry'], 2]);
  });

  it('gives out a first value that still asks for a retry at the last attempt', async () => {
    const { items, seen } = await bootFeed(() => ['retry', 'rest'], { retry: { resultPredicate: () => true } });
    expect([await all(items()), seen.runs]).toEqual([['retry', 'rest'], 3]);
  });

  it('passes on what is sent in and what is returned, also with no value at all', async () => {
    const { items } = await bootFeed(async function* (run) {
      return run === 1 ? `got ${yield 'ready'}` : 'empty';
    });
    const iterator = items();
    await iterator.next();
    expect(await iterator.next('this')).toEqual({ done: true, value: 'got this' });
    expect(await items().next()).toEqual({ done: true, value: 'empty' });
  });

  it('holds its slot to the end', async () => {
    const { items, freeSlots } = await bootFeed(() => [1, 2]);
    const during = [];
    for await (const value of items()) during.push([value, freeSlots()]);
    expect([during, freeSlots()]).toEqual([
      [
        [1, 0],
        [2, 0],
      ],
      1,
    ]);
  });

  it('on break is closed, counts as a success, frees its slot and aborts its signal', async () => {
    const { items, seen, freeSlots, breaker } = await bootFeed(counting);
    for await (const value of items()) if (value === 2) break;
    expect([seen.closed, freeSlots(), seen.signals[0].aborted]).toEqual([1, 1, true]);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
  });

  it('is closed by its time limit while the consumer is busy, and fails at the next pull', async () => {
    const { items, seen, clock, freeSlots } = await bootFeed(counting);
    const iterator = items();
    await iterator.next();
    await clock.advance(1000);
    expect([seen.closed, freeSlots()]).toEqual([1, 1]);
    expect(await all(iterator)).toEqual([{ error: 'TIME_LIMIT_EXCEEDED' }]);
  });

  it('times out in a step that hangs, and keeps its slot while that step runs', async () => {
    const { items, clock, freeSlots } = await bootFeed(async function* () {
      yield 1;
      await hang();
    });
    const values = watch(all(items()));
    await clock.advance(1000);
    expect([values.value, freeSlots()]).toEqual([[1, { error: 'TIME_LIMIT_EXCEEDED' }], 0]);
  });

  it("ends with the reason of the caller's abort", async () => {
    const { items, seen, breaker } = await bootFeed(counting);
    const caller = new AbortController();
    const iterator = items(caller.signal);
    await iterator.next();
    caller.abort(down);
    expect([await rejectionOf(iterator.next()), seen.closed, breaker.metrics.bufferedCalls]).toEqual([down, 1, 0]);
  });

  it.each([
    [
      'a generator',
      async function* () {
        yield* ['a', 'b'];
      },
      [1, 'a', 'b'],
    ],
    ['a promised value', async () => 'a', [1, 'a']],
    ['nothing', () => undefined, [1]],
  ])('goes on with a fallback that gives %s', async (_, fallback, expected) => {
    const failing = async function* () {
      yield 1;
      throw down;
    };
    expect(await all((await bootFeed(failing, { fallback })).items())).toEqual(expected);
  });

  it('can be left while its fallback is waiting to be pulled', async () => {
    let closed = false;
    const fallback = async function* () {
      try {
        yield* counting();
      } finally {
        closed = true;
      }
    };
    const { items, clock } = await bootFeed(counting, { fallback });
    const iterator = items();
    await iterator.next();
    await clock.advance(1000);
    await iterator.return();
    await settle();
    expect(closed).toBe(true);
  });
});

describe('generators are guarded', () => {
  it("under a class decorator, with no new warning about the class's fallback", async () => {
    const [first, second] = [inTurn(down, 'a'), inTurn(down, 'b')];
    const plain = async function* () {
      yield await second();
    };
    @Injectable()
    @Retryable({ waitDuration: 0 })
    class Feed {
      async *written() {
        yield await first();
      }

      returned() {
        return plain();
      }

      async other() {}

      @Recover()
      fallback(_error: RangeError) {}
    }
    const feed = (await boot([Feed], { strict: true })).app.get(Feed);
    expect([await all(feed.written()), await all(feed.returned())]).toEqual([['a'], ['b']]);
  });

  it.each([false, true])('when a plain method returns one; refused at first: %s', async (refused) => {
    const next = inTurn(down, 'a');
    @Injectable()
    class Feed {
      @Retryable({ waitDuration: 0 })
      @CircuitBreaker('feed')
      @Bulkhead({ maxConcurrentCalls: 1 })
      items(): AsyncIterable<unknown> {
        return (async function* () {
          yield await next();
        })();
      }
    }
    const { app } = await boot([Feed]);
    const breaker = app.get(CircuitBreakerRegistry).circuitBreaker('feed');
    if (refused) {
      breaker.transitionTo('FORCED_OPEN');
      expect(await all(app.get(Feed).items())).toEqual([{ error: 'CALL_NOT_PERMITTED' }]);
      breaker.reset();
    }
    expect([await all(app.get(Feed).items()), await all(app.get(Feed).items())]).toEqual([['a'], ['a']]);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 3, failedCalls: 1 });
  });

  it('once, when an override delegates to super', async () => {
    const next = inTurn(down);
    class Base {
      @Retryable({ name: 'feed', waitDuration: 0 })
      async *items() {
        yield await next();
      }
    }
    @Injectable()
    class Feed extends Base {
      override async *items() {
        yield* super.items();
      }
    }
    const { app } = await boot([Feed]);
    expect([await all(app.get(Feed).items()), next.runs]).toEqual([[{ error: 'down' }], 3]);
    expect(app.get(RetryRegistry).retry('feed').metrics.failedWithRetry).toBe(1);
  });
});
