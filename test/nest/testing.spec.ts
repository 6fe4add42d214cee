import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import {
  Attempt,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RateLimiter,
  Recover,
  ResilienceModule,
  Retryable,
  RetryRegistry,
  Signal,
  TimeLimiter,
  type CallContext,
} from 'nestjs-seawall';
import { ManualClock, resetResilience, ResilienceTestingModule } from 'nestjs-seawall/testing';
import { bootAsGiven } from '../support/boot.js';
import { eventsOf, inTurn, rejectionOf, watch } from '../support/watched-calls.js';

const down = new Error('down');

@Injectable()
class Films {
  @Retryable({ name: 'cast', waitDuration: '1h' })
  @RateLimiter({ limitForPeriod: 1, limitRefreshPeriod: '1m', timeoutDuration: '1h' })
  async load(work) {
    return work();
  }

  @CircuitBreaker({ name: 'cast', slidingWindowSize: 1 })
  async brittle(work) {
    return work();
  }

  @TimeLimiter()
  async recovering(_id: string, @Signal() signal?: AbortSignal, @Attempt() attempt?: CallContext) {
    throw new RangeError(`${signal.aborted} ${attempt.retryCount}`);
  }

  @Recover({ for: 'recovering' })
  async recover(error: RangeError) {
    return error.message;
  }
}

const config = { retry: { instances: { cast: { maxAttempts: 4 } } } };

@Module({ imports: [ResilienceModule.forRoot({ file: [], env: {}, config })], providers: [Films] })
class AppModule {}

describe.each([
  ['after the application', (testing) => ({ imports: [AppModule, testing] }), 4],
  ['before the application', (testing) => ({ imports: [testing, AppModule] }), 4],
  ['in place of ResilienceModule', (testing) => ({ imports: [testing], providers: [Films] }), 3],
])('ResilienceTestingModule, %s,', (_, metadata, attempts) => {
  async function bootFilms(overrides, adjust = undefined) {
    const { app, logs } = await bootAsGiven(metadata(ResilienceTestingModule.forRoot(overrides)), adjust);
    return { app, logs, films: app.get(Films) };
  }

  it.each([
    ['', undefined],
    [', also under useMocker', (builder) => builder.useMocker(() => ({ waits: true, strict: 'mocked' }))],
  ])('switches waits off and leaves the rest%s', async (_, adjust) => {
    const { app, films, logs } = await bootFilms({ waits: false }, adjust);
    const events = eventsOf(app.get(RetryRegistry).retry('cast'));
    const work = inTurn(down);

    await expect(films.load(work)).rejects.toBe(down);
    expect([work.runs, events[0].waitMs, logs]).toEqual([attempts, 3_600_000, []]);
  });

  it('switches policies off, and still fills parameters and runs fallbacks', async () => {
    const { films } = await bootFilms({ policies: false });
    const work = inTurn(down);

    await rejectionOf(films.load(work));
    await rejectionOf(films.brittle(work));

    expect([work.runs, await films.brittle(() => 1), await films.recovering('1')]).toEqual([2, 1, 'false 0']);
  });

  it('brings a manual clock', async () => {
    const clock = new ManualClock();
    const { films } = await bootFilms({ clock });
    const call = watch(films.load(inTurn(down, 'ok')));

    await clock.advance(3_599_999);
    expect(call).toEqual({ pending: true });
    await clock.advance(1);
    expect(call).toEqual({ value: 'ok' });
  });

  it('lets resetResilience close breakers and keep listeners', async () => {
    const { app, films } = await bootFilms({});
    const events = eventsOf(app.get(CircuitBreakerRegistry).find('cast'));
    await rejectionOf(films.brittle(inTurn(down)));
    await films.load(() => 'takes the only permit');

    resetResilience(app);

    expect([await films.brittle(() => 1), await films.load(() => 2)]).toEqual([1, 2]);
    expect(events.at(-1).type).toBe('SUCCESS');
  });
});

it('ResilienceTestingModule refuses an override that it does not know', () => {
  expect(() => ResilienceTestingModule.forRoot({ wait: false })).toThrow(/takes waits, policies and clock.*'wait'/);
});

describe('a service that a test makes with new', () => {
  afterEach(() => void jest.useRealTimers());

  it('shares its breaker with the next one, until resetResilience() without an application', async () => {
    await rejectionOf(new Films().brittle(inTurn(down)));
    await expect(new Films().brittle(() => 1)).rejects.toBeInstanceOf(CallNotPermittedError);

    resetResilience();

    expect(await new Films().brittle(() => 1)).toBe(1);
  });

  it("waits on Jest's fake timers", async () => {
    jest.useFakeTimers();
    resetResilience();
    const call = new Films().load(inTurn(down, 'ok'));

    await jest.advanceTimersByTimeAsync(3_600_000);

    expect(await call).toBe('ok');
  });
});

it('resetResilience says what is missing in an application without either module', async () => {
  const { app } = await bootAsGiven({ providers: [Films] });

  expect(() => resetResilience(app)).toThrow(/import ResilienceTestingModule/);
});
