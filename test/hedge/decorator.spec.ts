import { once } from 'node:events';
import { createServer } from 'node:http';
import { beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Bulkhead, BulkheadRegistry, Hedge, HedgeRegistry, Retryable, Signal, TimeLimiter } from 'nestjs-seawall';
import { Hedge as HedgePolicy } from 'nestjs-seawall/core';
import { guardFetch } from 'nestjs-seawall/http';
import { ResilienceTestingModule, resetResilience } from 'nestjs-seawall/testing';
import { Observable, Subject } from 'rxjs';
import { boot } from '../support/boot.js';
import { manualEnvironment } from '../support/manual-environment.js';
import { eventually } from '../support/redis-server.js';
import { settle, watch } from '../support/watched-calls.js';

const boom = new Error('boom');

let attempts;
beforeEach(() => void (attempts = []));

@Injectable()
class Search {
  @Bulkhead('search')
  @Hedge({ name: 'search', delay: 100 })
  @TimeLimiter('search')
  async find(@Signal() signal?: AbortSignal): Promise<string> {
    return new Promise((resolve) => attempts.push({ signal, resolve }));
  }

  @Retryable({ waitDuration: 0 })
  @Hedge('search')
  watch(): Observable<string> {
    const source = new Subject<string>();
    attempts.push(source);
    return source;
  }

  @Hedge('search')
  async *pages(@Signal() signal?: AbortSignal): AsyncGenerator<string> {
    const attempt = { signal, closed: false, open: undefined };
    const number = attempts.push(attempt);
    try {
      await new Promise((open) => (attempt.open = open));
      yield `${number}a`;
      yield `${number}b`;
    } finally {
      attempt.closed = true;
    }
  }
}

describe('@Hedge', () => {
  it('lies inside the time limit and outside the bulkhead, however the decorators are written', async () => {
    const { app, clock } = await boot([Search]);
    const call = watch(app.get(Search).find());
    await clock.advance(999);
    expect(app.get(BulkheadRegistry).bulkhead('search').metrics.availableConcurrentCalls).toBe(23);
    await clock.advance(1);
    expect([call.error.code, attempts.map(({ signal }) => signal.aborted)]).toEqual([
      'TIME_LIMIT_EXCEEDED',
      [true, true],
    ]);
  });

  it('takes its settings from variables, and is reset between tests', async () => {
    const { app, clock } = await boot([Search], { env: { RESILIENCE_HEDGE_INSTANCES_SEARCH_MAXHEDGES: '2' } });
    const call = watch(app.get(Search).find());
    await clock.advance(500);
    attempts[2].resolve('third');
    await settle();
    const hedge = app.get(HedgeRegistry).hedge('search');
    expect([call, hedge.metrics.hedges]).toEqual([{ value: 'third' }, 2]);
    resetResilience(app);
    expect(hedge.metrics.hedges).toBe(0);
  });

  it.each([
    [{ waits: false }, [1, 2]],
    [{ policies: false }, [1, 1]],
  ])('in a test with %j makes %j attempts before and after its delay', async (overrides, expected) => {
    const { app, clock } = await boot({ imports: [ResilienceTestingModule.forRoot(overrides)], providers: [Search] });
    watch(app.get(Search).find());
    await clock.advance(99);
    const before = attempts.length;
    await clock.advance(1);
    expect([before, attempts.length]).toEqual(expected);
  });

  it('takes no key', async () => {
    @Injectable()
    class Keyed {
      @Hedge({ key: () => 1 })
      async find() {}
    }
    await expect(boot([Keyed])).rejects.toThrow('@Hedge takes no key');
  });
});

describe('a hedged Observable', () => {
  async function subscribed(ms = 100) {
    const { app, clock } = await boot([Search]);
    const seen = [];
    const subscription = app
      .get(Search)
      .watch()
      .subscribe({ next: (v) => seen.push(v), error: (e) => seen.push(e), complete: () => seen.push('end') });
    await clock.advance(ms);
    return { seen, clock, subscription };
  }

  it.each([0, 1])('follows attempt %d alone if that emits first, also within one turn', async (first) => {
    const { seen } = await subscribed();
    const [winner, loser] = [attempts[first], attempts[1 - first]];
    winner.next('a');
    loser.next('x');
    await settle();
    expect([seen, loser.observed]).toEqual([['a'], false]);
    winner.next('b');
    winner.complete();
    await settle();
    expect(seen).toEqual(['a', 'b', 'end']);
  });

  it('gives one value when both answer and complete at once', async () => {
    const { seen } = await subscribed();
    attempts.forEach((attempt, i) => (attempt.next(i), attempt.complete()));
    await settle();
    expect(seen).toEqual([0, 'end']);
  });

  it('stays empty when the winner is', async () => {
    const { seen } = await subscribed();
    attempts[1].complete();
    await settle();
    expect([seen, attempts[0].observed]).toEqual([['end'], false]);
  });

  it("survives an error before the first value, and ends with the winner's error after it", async () => {
    const { seen } = await subscribed();
    attempts[0].error(new Error('lost'));
    attempts[1].next('a');
    await settle();
    attempts[1].error(boom);
    await settle();
    expect([seen, attempts.length]).toEqual([['a', boom], 2]);
  });

  it('gets no hedge once it has emitted', async () => {
    const { clock } = await subscribed(0);
    attempts[0].next('a');
    await clock.advance(1000);
    expect([attempts.length, clock.pendingTimers]).toEqual([1, 0]);
  });

  it('is unsubscribed from in every attempt', async () => {
    (await subscribed()).subscription.unsubscribe();
    expect(attempts.map((attempt) => attempt.observed)).toEqual([false, false]);
  });
});

it('a hedged generator gives the values of the attempt that yields first, and closes the other', async () => {
  const { app, clock } = await boot([Search]);
  const values = [];
  const loop = (async () => {
    for await (const value of app.get(Search).pages()) values.push(value);
  })();
  await clock.advance(100);
  attempts[1].open();
  attempts[0].open();
  await loop;
  await settle();
  expect([values, attempts[0]]).toMatchObject([['2a', '2b'], { closed: true, signal: { aborted: true } }]);
});

it("guardFetch hedges a GET and closes the loser's socket, but sends a POST once", async () => {
  const responses = [];
  const server = createServer((_request, response) => responses.push(response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const env = manualEnvironment();
  const hedge = new HedgePolicy('h', { delay: 100 }, env);
  const arrived = (count) => eventually(() => expect(responses).toHaveLength(count));
  try {
    const get = guardFetch(hedge)(url);
    await arrived(1);
    await env.clock.advance(100);
    await arrived(2);
    const closed = once(responses[0], 'close');
    responses[1].end('second');
    expect(await (await get).text()).toBe('second');
    await closed;

    const post = guardFetch(hedge)(url, { method: 'POST', body: 'order' });
    await arrived(3);
    await env.clock.advance(1000);
    responses[2].end('only');
    expect([await (await post).text(), hedge.metrics.hedges]).toEqual(['only', 1]);
  } finally {
    server.close().closeAllConnections();
  }
});
