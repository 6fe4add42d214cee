import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Bulkhead,
  BulkheadRegistry,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  Retryable,
  Signal,
  TimeLimiter,
  TimeLimitExceededError,
} from 'nestjs-seawall';
import {
  BehaviorSubject,
  concat,
  EMPTY,
  firstValueFrom,
  from,
  lastValueFrom,
  NEVER,
  Observable,
  of,
  Subject,
  switchMap,
  take,
  throwError,
  toArray,
} from 'rxjs';
import { boot } from '../support/boot.js';
import { settle } from '../support/watched-calls.js';
import { observe } from './outcomes.js';
import { stacked } from './stacked.js';

const down = new Error('down');
const failing = throwError(() => down);
const collect = (stream) => lastValueFrom(stream.pipe(toArray()));

/** Boots a provider whose `stream(...sources)` returns the sources in turn, one an attempt, and then repeats the last. */
async function bootFeed(decorators, fallback = undefined) {
  const all = stacked(decorators);
  @Injectable()
  class Feed {
    signals = [];
    @all
    stream(sources: Observable<unknown>[], @Signal() signal?: AbortSignal): Observable<unknown> {
      this.signals.push(signal);
      return sources.length > 1 ? sources.shift() : sources[0];
    }
  }
  @Injectable()
  class Recovering extends Feed {
    @Recover()
    recover(error: Error) {
      return fallback(error);
    }
  }
  const provider = fallback ? Recovering : Feed;
  const { app, clock } = await boot([provider]);
  const [breaker, bulkhead] = [CircuitBreakerRegistry, BulkheadRegistry].map((each) => app.get(each).find('x'));
  return { app, clock, feed: app.get(provider), breaker, bulkhead };
}

describe('an Observable method', () => {
  it('does nothing until it is subscribed to, and makes a call of each subscription', async () => {
    const { feed, breaker } = await bootFeed([CircuitBreaker('x')]);
    const stream = feed.stream([of(1, 2)]);
    await settle();
    expect(stream).toBeInstanceOf(Observable);
    expect(feed.signals).toHaveLength(0);

    expect([await collect(stream), await collect(stream)]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    expect([feed.signals.length, breaker.metrics.bufferedCalls]).toEqual([2, 2]);
  });

  it('is called again for each attempt', async () => {
    const { feed } = await bootFeed([Retryable({ waitDuration: 0 })]);

    expect(await collect(feed.stream([failing, failing, of(1, 2, 3)]))).toEqual([1, 2, 3]);
  });

  it('passes an empty stream on as empty', async () => {
    const { feed } = await bootFeed([Retryable()]);

    expect(await collect(feed.stream([EMPTY]))).toEqual([]);
  });

  it('passes values on as they come', async () => {
    const { feed } = await bootFeed([Retryable(), TimeLimiter()]);
    const source = new Subject();
    const seen = observe(feed.stream([source]));

    source.next(1);
    await settle();
    source.next(2);

    expect(seen).toEqual({ values: [1, 2] });
  });

  it.each([
    ['at once', concat(of(1), failing)],
    ['later', concat(of(1), from(settle()).pipe(switchMap(() => failing)))],
  ])('is not retried when it fails %s after a value', async (_, source) => {
    const { feed, breaker } = await bootFeed([Retryable({ waitDuration: 0 }), CircuitBreaker('x')]);
    const seen = observe(feed.stream([source]));

    await settle();

    expect(seen).toEqual({ values: [1], error: down });
    expect([feed.signals.length, breaker.metrics.failedCalls]).toEqual([1, 1]);
  });

  it('is retried on a first value that asks for it, which the subscriber never sees', async () => {
    const { feed } = await bootFeed([Retryable({ waitDuration: 0, resultPredicate: (value) => value === 'busy' })]);
    const endless = new BehaviorSubject('busy');

    expect(await collect(feed.stream([of('busy'), endless, of('ready', 'busy')]))).toEqual(['ready', 'busy']);
    expect(endless.observed).toBe(false);
    expect(await collect(feed.stream([of('busy', 'last attempt')]))).toEqual(['busy', 'last attempt']);
  });

  it('is judged by its first value in a retry, and by its last one too in a breaker', async () => {
    const resultPredicate = (value) => value === 'retry';
    const { feed, breaker } = await bootFeed([
      Retryable({ resultPredicate, failAfterMaxAttempts: true }),
      CircuitBreaker({ name: 'x', recordResultPredicate: resultPredicate }),
    ]);

    expect(await collect(feed.stream([of('success', 'retry')]))).toEqual(['success', 'retry']);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 1 });
  });

  it('is refused through its error channel', async () => {
    const { feed, breaker } = await bootFeed([CircuitBreaker('x')]);
    const stream = feed.stream([of(1)]);
    breaker.transitionTo('FORCED_OPEN');

    await expect(collect(stream)).rejects.toBeInstanceOf(CallNotPermittedError);
  });

  it("ends with the reason of the caller's abort", async () => {
    const { feed } = await bootFeed([Retryable()]);
    const [caller, source] = [new AbortController(), new BehaviorSubject(1)];
    const seen = observe(feed.stream([source], caller.signal));
    await settle();

    caller.abort(down);
    await settle();

    expect([seen, source.observed]).toEqual([{ values: [1], error: down }, false]);
  });
});

describe('unsubscribing', () => {
  it('stops the source, aborts the signal, frees the slot and records nothing', async () => {
    const { feed, breaker, bulkhead, clock } = await bootFeed([CircuitBreaker('x'), TimeLimiter(), Bulkhead('x')]);
    const source = new Subject();

    observe(feed.stream([source])).unsubscribe();
    await settle();

    expect([source.observed, feed.signals[0].aborted, clock.pendingTimers]).toEqual([false, true, 0]);
    expect([bulkhead.metrics.availableConcurrentCalls, breaker.metrics.bufferedCalls]).toEqual([25, 0]);
  });

  it('ends a backoff, with no further attempt and no fallback', async () => {
    const recovered = [];
    const { feed, clock } = await bootFeed([Retryable()], (error) => recovered.push(error));
    const seen = observe(feed.stream([failing]));
    await settle();

    seen.unsubscribe();
    await clock.advance(5000);

    expect([feed.signals.length, recovered]).toEqual([1, []]);
  });

  it('returns the permit of a half-open trial', async () => {
    const { feed, breaker } = await bootFeed([CircuitBreaker({ name: 'x', permittedNumberOfCallsInHalfOpenState: 1 })]);
    breaker.transitionTo('OPEN');
    breaker.transitionTo('HALF_OPEN');

    observe(feed.stream([NEVER])).unsubscribe();
    await collect(feed.stream([of(1)]));

    expect(breaker.state).toBe('CLOSED');
  });

  it.each([
    ['a synchronous stream', () => of(1, 2, 3)],
    ['an endless stream', () => new BehaviorSubject(1)],
  ])('after the first value of %s is a success, which still stops the work', async (_, source) => {
    const { feed, breaker } = await bootFeed([Retryable(), CircuitBreaker('x')]);

    expect(await collect(feed.stream([source()]).pipe(take(1)))).toEqual([1]);
    await settle();

    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
    expect(feed.signals[0].aborted).toBe(true);
  });

  it('after the only value does not abort the signal', async () => {
    const { feed } = await bootFeed([TimeLimiter()]);

    await firstValueFrom(feed.stream([of(1)]));
    await settle();

    expect(feed.signals[0].aborted).toBe(false);
  });

  it.each([
    ['a response', () => from(Promise.resolve(1))],
    ['a synchronous stream', () => of(1, 2, 3)],
    ['an endless stream', () => new BehaviorSubject(1)],
  ])('lets firstValueFrom of %s go on at once through a bulkhead of 1', async (_, source) => {
    const { feed } = await bootFeed([
      Retryable({ maxAttempts: 1 }),
      TimeLimiter(),
      Bulkhead({ maxConcurrentCalls: 1 }),
    ]);

    for (let call = 0; call < 3; call++) expect(await firstValueFrom(feed.stream([source()]))).toBe(1);
  });

  it('lets switchMap swap one call for the next in a bulkhead of 1', async () => {
    const { feed } = await bootFeed([Bulkhead({ maxConcurrentCalls: 1 })]);

    expect(await collect(of(NEVER, NEVER, of('last')).pipe(switchMap((each) => feed.stream([each]))))).toEqual([
      'last',
    ]);
  });
});

describe('a time limit on a stream', () => {
  it('unsubscribes from an attempt that is too slow, and lets the next one run', async () => {
    const { feed, clock } = await bootFeed([Retryable({ waitDuration: 0 }), TimeLimiter()]);
    const slow = new Subject();
    const seen = observe(feed.stream([slow, of('in time')]));

    await clock.advance(1000);

    expect([seen, slow.observed]).toEqual([{ values: ['in time'], complete: true }, false]);
  });

  it('runs until the stream completes, not until its first value', async () => {
    const { feed, clock } = await bootFeed([Retryable({ waitDuration: 0 }), TimeLimiter()]);
    const seen = observe(feed.stream([new BehaviorSubject(1)]));

    await clock.advance(1000);

    expect(seen).toEqual({ values: [1], error: expect.any(TimeLimitExceededError) });
  });
});

describe("a stream's fallback", () => {
  it.each([
    ['an Observable', () => of('a', 'b'), ['a', 'b']],
    ['an empty Observable', () => EMPTY, []],
    ['a Promise', async () => 'a', ['a']],
    ['a Promise of an Observable', async () => of('a', 'b'), ['a', 'b']],
    ['a plain value', () => ['a'], [['a']]],
  ])('may return %s', async (_, fallback, values) => {
    const { feed } = await bootFeed([Retryable({ waitDuration: 0 })], fallback);

    expect(await collect(feed.stream([failing]))).toEqual(values);
  });

  it('carries on after the values that have gone out', async () => {
    const { feed } = await bootFeed([Retryable()], () => of('cached'));

    expect(await collect(feed.stream([concat(of(1), failing)]))).toEqual([1, 'cached']);
  });

  it("is not judged by the retry's resultPredicate", async () => {
    const retry = Retryable({ waitDuration: 0, failAfterMaxAttempts: true, resultPredicate: (value) => value === '' });
    const { feed } = await bootFeed([retry], () => of('', 'more'));

    expect(await collect(feed.stream([of('')]))).toEqual(['', 'more']);
  });

  it('passes its own error on', async () => {
    const own = new Error('no cache');
    const { feed } = await bootFeed([CircuitBreaker()], () => throwError(() => own));

    await expect(collect(feed.stream([failing]))).rejects.toBe(own);
  });

  it('is unsubscribed from with the call', async () => {
    const cache = new Subject();
    const { feed } = await bootFeed([CircuitBreaker()], () => cache);
    const seen = observe(feed.stream([failing]));
    await settle();
    expect(cache.observed).toBe(true);

    seen.unsubscribe();

    expect(cache.observed).toBe(false);
  });
});
