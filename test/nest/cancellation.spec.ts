import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Bulkhead,
  BulkheadFullError,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RateLimiter,
  Recover,
  ResilienceShutdownError,
  Retryable,
  Signal,
  TimeLimiter,
  TimeLimitExceededError,
} from 'nestjs-seawall';
import { boot, compile } from '../support/boot.js';
import { hang, heldWork, inTurn, rejectionOf, settle, watch } from '../support/watched-calls.js';
import { finished } from './outcomes.js';
import { upstream } from './serve.js';
import { stacked } from './stacked.js';

const down = new Error('down');
const reason = new Error('the caller left');

/** Boots a provider whose `call(work, signal?)` has these decorators. With `recovers`, it has a fallback too. */
async function bootClient(decorators, { recovers = false } = {}) {
  const all = stacked(decorators);
  @Injectable()
  class Client {
    @all
    async call(work, @Signal() signal?: AbortSignal) {
      return work(signal);
    }
  }
  @Injectable()
  class Recovering extends Client {
    recovered = [];
    @Recover()
    async recover(error: unknown) {
      return this.recovered.push(error);
    }
  }
  const provider = recovers ? Recovering : Client;
  const { app, clock } = await boot([provider]);
  return { app, clock, client: app.get(provider), breaker: app.get(CircuitBreakerRegistry).find('x') };
}

describe('@Signal()', () => {
  it("leaves no listener on the caller's signal after 1,000 attempts", async () => {
    const { client } = await bootClient([Retryable({ maxAttempts: 1000, waitDuration: 0 }), TimeLimiter()]);
    const { signal } = new AbortController();
    const work = inTurn(down);

    await rejectionOf(client.call(work, signal));

    expect(work.runs).toBe(1000);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('aborts the attempt that timed out, and no other call or later attempt', async () => {
    const { client, clock } = await bootClient([Retryable({ waitDuration: 0 }), TimeLimiter()]);
    const { signal } = new AbortController();
    const { body, runs } = heldWork();
    watch(client.call(body, signal));
    await clock.advance(500);
    watch(client.call(body, signal));

    await clock.advance(500);

    expect(runs.map(({ context }) => context.aborted)).toEqual([true, false, false]);
    expect(runs[0].context.reason).toBeInstanceOf(TimeLimitExceededError);
    expect(signal.aborted).toBe(false);
  });

  it('leaves a response body readable after the time limit has passed', async () => {
    let answer;
    const url = await upstream((_, response) => (answer = response).write('half, '));
    const { client, clock } = await bootClient([TimeLimiter()]);

    const response = await client.call((signal) => fetch(url, { signal }));
    await clock.advance(5000);
    answer.end('whole');

    expect(await response.text()).toBe('half, whole');
  });

  it('replaces an argument that is not a signal', async () => {
    const { client } = await bootClient([TimeLimiter()]);

    expect(await client.call((signal) => signal.aborted, 'an argument of the scheduler')).toBe(false);
  });
});

describe("a caller's abort", () => {
  it('rejects at once mid-call, and is not retried, recorded or recovered', async () => {
    const { client, breaker } = await bootClient([Retryable(), CircuitBreaker('x')], { recovers: true });
    const { body, runs } = heldWork();
    const caller = new AbortController();
    const call = client.call(body, caller.signal);

    caller.abort(reason);

    await expect(call).rejects.toBe(reason);
    expect(runs.map(({ context }) => context.reason)).toEqual([reason]);
    expect([breaker.metrics.bufferedCalls, client.recovered]).toEqual([0, []]);
  });

  it('rejects at once mid-backoff, and leaves no timer', async () => {
    const { client, clock } = await bootClient([Retryable()]);
    const caller = new AbortController();
    const call = client.call(inTurn(down), caller.signal);
    await settle();

    caller.abort(reason);

    await expect(call).rejects.toBe(reason);
    expect(clock.pendingTimers).toBe(0);
  });

  it('keeps the method from running if it came first', async () => {
    const { client } = await bootClient([Retryable()]);
    const work = inTurn('ok');

    await expect(client.call(work, AbortSignal.abort(reason))).rejects.toBe(reason);
    expect(work.runs).toBe(0);
  });

  it.each([
    ['bulkhead', Bulkhead({ maxConcurrentCalls: 1, maxWaitDuration: '5s' })],
    ['rate limiter', RateLimiter({ limitForPeriod: 1 })],
  ])("rejects at once in a %s's queue, and the next waiter still runs", async (_, decorator) => {
    const { client, clock } = await bootClient([decorator]);
    const caller = new AbortController();
    void client.call(() => clock.sleep(100));
    const aborted = client.call(() => 'second', caller.signal);
    const next = client.call(() => 'third');

    caller.abort(reason);

    await expect(aborted).rejects.toBe(reason);
    expect(await finished(next, clock)).toBe('third');
  });
});

describe('work that outlasts its time limit', () => {
  it('may reject later without being unhandled, recovered again or counted twice', async () => {
    const { client, clock, breaker } = await bootClient([CircuitBreaker('x'), TimeLimiter()], { recovers: true });
    const { body, runs } = heldWork();
    await finished(client.call(body), clock);

    runs[0].reject(down);
    await settle();

    expect(client.recovered).toEqual([expect.any(TimeLimitExceededError)]);
    expect(breaker.metrics.failedCalls).toBe(1);
  });

  it('keeps its bulkhead slot until it ends', async () => {
    const { client, clock } = await bootClient([TimeLimiter(), Bulkhead({ maxConcurrentCalls: 1 })]);
    const { body, runs } = heldWork();
    await rejectionOf(finished(client.call(body), clock));

    await expect(client.call(() => 1)).rejects.toBeInstanceOf(BulkheadFullError);
    runs[0].resolve();
    await settle();
    expect(await client.call(() => 1)).toBe(1);
  });
});

describe('a half-open breaker', () => {
  async function halfOpen(options = {}) {
    const booted = await bootClient([
      CircuitBreaker({ name: 'x', permittedNumberOfCallsInHalfOpenState: 1, ...options }),
    ]);
    booted.breaker.transitionTo('OPEN');
    booted.breaker.transitionTo('HALF_OPEN');
    return booted;
  }

  it('lets exactly the permitted number of 100 calls through', async () => {
    const { client } = await halfOpen({ permittedNumberOfCallsInHalfOpenState: 3 });
    const { body, runs } = heldWork();

    const calls = Array.from({ length: 100 }, () => watch(client.call(body)));
    await settle();

    expect(runs).toHaveLength(3);
    expect(calls.filter(({ error }) => error instanceof CallNotPermittedError)).toHaveLength(97);
  });

  it('gets its permit back from a trial that is ignored or aborted', async () => {
    const { client, breaker } = await halfOpen({ ignoreExceptions: [RangeError] });
    await rejectionOf(client.call(inTurn(new RangeError())));
    const caller = new AbortController();
    const aborted = client.call(hang, caller.signal);
    caller.abort(reason);
    await rejectionOf(aborted);

    await client.call(() => 1);

    expect(breaker.state).toBe('CLOSED');
  });

  it('is not stuck after a trial whose predicate throws', async () => {
    const { client, breaker, clock } = await halfOpen({
      recordFailurePredicate: (error) => error.response.status > 499,
    });
    await expect(client.call(inTurn(down))).rejects.toBe(down);
    await clock.advance(60_001);

    await client.call(() => 1);

    expect(breaker.state).toBe('CLOSED');
  });

  it('gives up on a hung trial after maxWaitDurationInHalfOpenState', async () => {
    const { client, breaker, clock } = await halfOpen({ maxWaitDurationInHalfOpenState: '2s' });
    void client.call(hang);

    await clock.advance(2000);

    expect(breaker.state).toBe('OPEN');
  });

  it('does not take a call from before it opened for a trial', async () => {
    const { client, breaker } = await bootClient([
      CircuitBreaker({ name: 'x', permittedNumberOfCallsInHalfOpenState: 1 }),
    ]);
    const { body, runs } = heldWork();
    const old = client.call(body);
    breaker.transitionTo('OPEN');
    breaker.transitionTo('HALF_OPEN');

    runs[0].resolve();
    await old;

    expect(breaker.state).toBe('HALF_OPEN');
  });
});

describe('async context', () => {
  it.each([
    ['a bulkhead of 2', Bulkhead({ maxConcurrentCalls: 2, maxWaitDuration: '1m' })],
    ['a waiting limiter', RateLimiter({ limitForPeriod: 25 })],
  ])('stays with each of 100 calls through %s', async (_, decorator) => {
    const { client, clock } = await bootClient([decorator]);
    const storage = new AsyncLocalStorage();
    const ids = Array.from({ length: 100 }, (_, id) => id);

    const calls = ids.map((id) => storage.run(id, () => client.call(async () => storage.getStore())));

    expect(await finished(Promise.all(calls), clock)).toEqual(ids);
    storage.disable();
  });
});

describe('app.close()', () => {
  it.each([
    ['a backoff', Retryable(), inTurn(down)],
    ["a bulkhead's queue", Bulkhead({ maxConcurrentCalls: 1, maxWaitDuration: '1m' }), hang],
    ["a limiter's queue", RateLimiter({ limitForPeriod: 1 }), hang],
    ['a call under a time limit', TimeLimiter(), hang],
  ])('ends %s with a clear error, runs no fallback and leaves no timer', async (_, decorator, work) => {
    const { app, client, clock } = await bootClient([decorator], { recovers: true });
    watch(client.call(work));
    const waiting = watch(client.call(work));
    await settle();

    await app.close();
    await settle();

    expect(waiting.error).toBeInstanceOf(ResilienceShutdownError);
    expect([clock.pendingTimers, client.recovered]).toEqual([0, []]);
  });

  it("leaves no timer of an open breaker's", async () => {
    const { app, breaker, clock } = await bootClient([
      CircuitBreaker({ name: 'x', automaticTransitionFromOpenToHalfOpenEnabled: true }),
    ]);
    breaker.transitionTo('OPEN');
    expect(clock.pendingTimers).toBe(1);

    await app.close();

    expect(clock.pendingTimers).toBe(0);
  });

  it('still retries in onModuleDestroy, and makes a single attempt in onApplicationShutdown', async () => {
    const outcomes = [];
    @Injectable()
    class Outbox {
      @Retryable({ waitDuration: 0 })
      async flush(work) {
        return work();
      }
      async onModuleDestroy() {
        outcomes.push(await this.flush(inTurn(down, 'retried')));
      }
      async onApplicationShutdown() {
        outcomes.push(await this.flush(inTurn('once')), (await rejectionOf(this.flush(inTurn(down, 'late')))).cause);
      }
    }
    const { app } = await compile([Outbox]);
    await app.init();

    await app.close();

    expect(outcomes).toEqual(['retried', 'once', down]);
  });
});
