import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import {
  Bulkhead,
  BulkheadRegistry,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Retryable,
} from 'nestjs-seawall';
import { defer, firstValueFrom, from, lastValueFrom, map, Observable, of, switchMap, toArray } from 'rxjs';
import { boot } from '../support/boot.js';
import { settle } from '../support/watched-calls.js';
import { serve } from './serve.js';
import { stacked } from './stacked.js';

const down = new Error('down');

/** A class of its own for each test, since what a method returns is remembered from its first call. */
async function bootClient(...decorators) {
  const all = stacked(decorators);
  @Injectable()
  class Client {
    runs = 0;
    @all
    call(work) {
      return work(++this.runs);
    }
    cached() {
      return 'cached';
    }
  }
  const { app, clock } = await boot([Client]);
  const [breaker, bulkhead] = [CircuitBreakerRegistry, BulkheadRegistry].map((each) => app.get(each).find('x'));
  return { client: app.get(Client), clock, breaker, bulkhead };
}

describe.each([
  ['a Promise that is awaited', (value) => Promise.resolve(value), async (result) => result],
  ['a Promise that is given to from()', (value) => Promise.resolve(value), (result) => lastValueFrom(from(result))],
  ['an Observable that is piped', of, (result) => firstValueFrom(result.pipe(map((value) => value)))],
  ['an Observable in a switchMap', of, (result) => lastValueFrom(of(0).pipe(switchMap(() => result)))],
])('the first call of a method with no declared return type, as %s,', (_, make, consume) => {
  it('runs the method once', async () => {
    const { client } = await bootClient(Retryable());

    expect([await consume(client.call(make)), await consume(client.call(make))]).toEqual([1, 2]);
  });

  it('can be refused', async () => {
    const { client, breaker } = await bootClient(CircuitBreaker('x'));
    breaker.transitionTo('FORCED_OPEN');

    await expect(consume(client.call(make))).rejects.toBeInstanceOf(CallNotPermittedError);
    expect(client.runs).toBe(0);
  });

  it('can be refused and recovered', async () => {
    const { client, breaker } = await bootClient(CircuitBreaker({ name: 'x', fallbackMethod: 'cached' }));
    breaker.transitionTo('FORCED_OPEN');

    expect(await consume(client.call(make))).toBe('cached');
  });

  it('can be queued', async () => {
    const { client, clock, bulkhead } = await bootClient(
      Bulkhead({ name: 'x', maxConcurrentCalls: 1, maxWaitDuration: '1s' }),
    );
    void bulkhead.execute(() => clock.sleep(100));

    const results = Promise.all([consume(client.call(make)), consume(client.call(make))]);
    await clock.advance(100);

    expect(await results).toEqual([1, 2]);
  });

  it('can throw and be retried', async () => {
    const { client } = await bootClient(Retryable({ waitDuration: 0 }));
    const work = (run) => {
      if (run === 1) throw down;
      return make(run);
    };

    expect(await consume(client.call(work))).toBe(2);
  });
});

describe('the first Observable of a method with no declared return type', () => {
  it('is not subscribed to, and holds no slot, until the caller subscribes', async () => {
    const { client, bulkhead } = await bootClient(Bulkhead({ name: 'x', maxConcurrentCalls: 1 }));
    let subscriptions = 0;
    const stream = client.call(() => defer(() => of(++subscriptions, 'more')));
    await settle();
    await settle();

    expect(stream).toBeInstanceOf(Observable);
    expect([subscriptions, bulkhead.metrics.availableConcurrentCalls]).toEqual([0, 1]);
    expect(await lastValueFrom(stream.pipe(toArray()))).toEqual([1, 'more']);
  });

  it('does not hand an old refusal to a late subscriber', async () => {
    const { client, breaker } = await bootClient(CircuitBreaker('x'));
    breaker.transitionTo('FORCED_OPEN');
    const stream = client.call(of);
    await settle();
    await settle();
    breaker.transitionTo('CLOSED');

    expect(await firstValueFrom(stream)).toBe(1);
  });

  it('answers a route whose first attempt throws', async () => {
    let runs = 0;
    @Controller()
    class Films {
      @Get()
      @Retryable({ waitDuration: 0 })
      list() {
        if (++runs === 1) throw down;
        return of(['Alien']);
      }
    }
    const { get } = await serve({ controllers: [Films] });

    expect([(await get('/')).body, runs]).toEqual([['Alien'], 2]);
  });
});

it('runs a queued Promise method once, however often its result is subscribed to', async () => {
  const { client, clock, bulkhead } = await bootClient(
    Bulkhead({ name: 'x', maxConcurrentCalls: 1, maxWaitDuration: '1s' }),
  );
  void bulkhead.execute(() => clock.sleep(100));
  const stream = from(client.call(async (run) => run));

  const early = Promise.all([lastValueFrom(stream), lastValueFrom(stream)]);
  await clock.advance(100);

  expect([...(await early), await lastValueFrom(stream), client.runs]).toEqual([1, 1, 1, 1]);
});
