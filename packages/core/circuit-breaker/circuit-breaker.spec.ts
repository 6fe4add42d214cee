import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, hang, heldWork, rejectionOf, settle, throwing, watch } from '../../../test/support/watched-calls.js';
import {
  BulkheadFullError,
  CallNotPermittedError,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RequestNotPermittedError,
  ResilienceShutdownError,
  TimeLimitExceededError,
} from '../public.js';

const boom = new Error('boom');
const SMALL = { slidingWindowSize: 4, permittedNumberOfCallsInHalfOpenState: 2, waitDurationInOpenState: 1000 };

let env;
beforeEach(() => void (env = manualEnvironment()));
const breakerWith = (options = {}) => new CircuitBreaker('b', { ...SMALL, ...options }, env);

/** Makes a call for each letter: `s` succeeds and `f` fails. */
async function play(breaker, letters) {
  for (const letter of letters) await Promise.allSettled([breaker.execute(letter === 's' ? () => 1 : throwing(boom))]);
  return breaker.state;
}

const waitLeft = async (breaker) => (await rejectionOf(breaker.execute(() => 1))).retryAfterMs;

describe('a circuit breaker', () => {
  it('has the documented defaults', () => {
    expect(new CircuitBreaker('b').config).toStrictEqual({
      failureRateThreshold: 50,
      slowCallRateThreshold: 100,
      slowCallDurationThreshold: 60_000,
      slidingWindowType: 'COUNT_BASED',
      slidingWindowSize: 100,
      minimumNumberOfCalls: 100,
      permittedNumberOfCallsInHalfOpenState: 10,
      waitDurationInOpenState: 60_000,
      enableExponentialBackoff: false,
      exponentialBackoffMultiplier: 1.5,
      enableRandomizedWait: false,
      randomizedWaitFactor: 0.5,
      maxWaitDurationInHalfOpenState: 0,
      transitionToStateAfterWaitDuration: 'OPEN',
      automaticTransitionFromOpenToHalfOpenEnabled: false,
      initialState: 'CLOSED',
      recordExceptions: [],
      ignoreExceptions: [],
      registerHealthIndicator: false,
      allowHealthIndicatorToFail: false,
      maxKeys: 10_000,
      shared: false,
      whenStoreUnavailable: 'local',
      eventConsumerBufferSize: 100,
    });
  });

  it.each([
    ['fff', 'CLOSED'],
    ['sssf', 'CLOSED'],
    ['ssff', 'OPEN'],
    ['ffss', 'OPEN'],
    ['fsssf', 'CLOSED'],
    ['fsssfsssfsf', 'OPEN'],
  ])('after the calls %s is %s', async (letters, state) => {
    expect(await play(breakerWith(), letters)).toBe(state);
  });

  it('tells of each call, of the rate that opened it, and of each refusal', async () => {
    const breaker = breakerWith({ minimumNumberOfCalls: 2 });
    const events = eventsOf(breaker);
    await env.clock.advance(100);
    const calls = [() => env.clock.sleep(10), () => env.clock.sleep(30).then(throwing(boom))].map((fn) =>
      watch(breaker.execute(fn)),
    );
    await env.clock.advance(230);
    const refusal = await rejectionOf(breaker.execute(throwing('must not run')));
    expect(calls[1].error).toBe(boom);
    expect(refusal).toBeInstanceOf(CallNotPermittedError);
    expect(refusal).toMatchObject({ instanceName: 'b', state: 'OPEN', retryAfterMs: 800 });
    expect(events).toEqual([
      { type: 'SUCCESS', name: 'b', time: 110, durationMs: 10 },
      { type: 'ERROR', name: 'b', time: 130, durationMs: 30, error: boom },
      { type: 'FAILURE_RATE_EXCEEDED', name: 'b', time: 130, failureRate: 50 },
      { type: 'STATE_TRANSITION', name: 'b', time: 130, from: 'CLOSED', to: 'OPEN' },
      { type: 'NOT_PERMITTED', name: 'b', time: 330 },
    ]);
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 2, failedCalls: 1, notPermittedCalls: 1, failureRate: 50 });
  });

  it.each([
    ['onSuccess', 'SUCCESS'],
    ['onError', 'ERROR'],
    ['onIgnoredError', 'IGNORED_ERROR'],
    ['onCallNotPermitted', 'NOT_PERMITTED'],
    ['onStateTransition', 'STATE_TRANSITION'],
    ['onReset', 'RESET'],
    ['onFailureRateExceeded', 'FAILURE_RATE_EXCEEDED'],
    ['onSlowCallRateExceeded', 'SLOW_CALL_RATE_EXCEEDED'],
  ])('gives %s only its own events', (method, type) => {
    const breaker = breakerWith({ slidingWindowSize: 2, ignoreExceptions: [TypeError] });
    const heard = new Set();
    breaker.events[method]((event) => heard.add(event.type));
    breaker.onError(1, new TypeError());
    breaker.onSuccess(60_001);
    breaker.onError(60_001, boom);
    breaker.tryAcquirePermission();
    breaker.reset();
    expect([...heard]).toEqual([type]);
  });

  it('opens on slow calls, which are those above the threshold', () => {
    const breaker = breakerWith({ slowCallDurationThreshold: 100, slowCallRateThreshold: 50 });
    const events = eventsOf(breaker);
    for (const ms of [100, 100, 100, 101]) breaker.onSuccess(ms);
    expect([breaker.state, breaker.metrics.slowCallRate]).toEqual(['CLOSED', 25]);
    breaker.onSuccess(101);
    expect(events.slice(-2)).toMatchObject([{ type: 'SLOW_CALL_RATE_EXCEEDED', slowCallRate: 50 }, { to: 'OPEN' }]);
  });

  it('stays where a listener of the exceeded rate puts it', async () => {
    const breaker = breakerWith();
    breaker.events.onFailureRateExceeded(() => breaker.transitionTo('DISABLED'));
    expect(await play(breaker, 'ffff')).toBe('DISABLED');
  });
});

describe('the window', () => {
  const figures = ({ metrics: m }) => [m.bufferedCalls, m.failedCalls, m.slowCalls, m.slowFailedCalls];
  const watching = { initialState: 'METRICS_ONLY', slowCallDurationThreshold: 10 };
  const record = (breaker) => [
    () => breaker.onError(11, boom),
    () => breaker.onError(1, boom),
    () => breaker.onSuccess(11),
    () => breaker.onSuccess(1),
  ];

  it('by count drops the oldest call, whatever it was', () => {
    const breaker = breakerWith(watching);
    record(breaker).forEach((call) => call());
    const seen = [figures(breaker)];
    for (let i = 0; i < 3; i++) seen.push((breaker.onSuccess(1), figures(breaker)));
    expect(seen).toEqual([
      [4, 2, 2, 1],
      [4, 1, 1, 0],
      [4, 0, 1, 0],
      [4, 0, 0, 0],
    ]);
  });

  it('by time drops a second at a time, round after round', async () => {
    const breaker = breakerWith({ ...watching, slidingWindowType: 'TIME_BASED' });
    for (let round = 0; round < 2; round++) {
      for (const call of record(breaker)) await env.clock.advance(1000).then(call);
      const seen = [];
      for (const ms of [999, 1, 1000, 1000, 1000]) seen.push(await env.clock.advance(ms).then(() => figures(breaker)));
      expect(seen).toEqual([
        [4, 2, 2, 1],
        [3, 1, 1, 0],
        [2, 0, 1, 0],
        [1, 0, 0, 0],
        [0, 0, 0, 0],
      ]);
    }
  });

  it('by time waits for the minimum of calls, however few its seconds, and forgets all in a long pause', async () => {
    const breaker = breakerWith({ slidingWindowType: 'TIME_BASED', minimumNumberOfCalls: 6 });
    await play(breaker, 'fffff');
    expect(breaker.metrics).toMatchObject({ failedCalls: 5, failureRate: -1, slowCallRate: -1 });
    await env.clock.advance(1e12);
    expect(await play(breaker, 'fffff')).toBe('CLOSED');
    expect(await play(breaker, 's')).toBe('OPEN');
  });
});

describe('what counts', () => {
  const verdictOn = async (body, options = {}) => {
    const breaker = breakerWith(options);
    const events = eventsOf(breaker);
    await Promise.allSettled([breaker.execute(body)]);
    const { bufferedCalls, failedCalls } = breaker.metrics;
    expect([bufferedCalls, failedCalls]).toEqual(
      { SUCCESS: [1, 0], ERROR: [1, 1], IGNORED_ERROR: [0, 0] }[events[0].type],
    );
    return events[0].type;
  };
  const [yes, no] = [() => true, () => false];

  it.each([
    ['ERROR', undefined, {}],
    ['ERROR', { status: 429 }, {}],
    ['SUCCESS', { status: 404 }, {}],
    ['ERROR', { status: 404 }, { recordExceptions: ['4xx'] }],
    ['ERROR', new TimeLimitExceededError('t', 1), {}],
    ['SUCCESS', boom, { recordExceptions: [TypeError] }],
    ['SUCCESS', boom, { recordFailurePredicate: no }],
    ['ERROR', boom, { recordExceptions: [TypeError], recordFailurePredicate: yes }],
    ['ERROR', boom, { recordExceptions: [Error], recordFailurePredicate: no }],
    ['IGNORED_ERROR', boom, { recordExceptions: [Error], ignoreExceptions: [Error] }],
    ['IGNORED_ERROR', boom, { ignoreExceptionPredicate: yes }],
  ])('is %s for %p with %p', async (type, error, options) => {
    expect(await verdictOn(throwing(error), options)).toBe(type);
    expect(env.warnings).toEqual([]);
  });

  it.each([new RequestNotPermittedError('l'), new BulkheadFullError('h'), new ResilienceShutdownError('r')])(
    'leaves out $name unless the list names it',
    async (error) => {
      expect(await verdictOn(throwing(error), { recordExceptions: [Error] })).toBe('IGNORED_ERROR');
      expect(await verdictOn(throwing(error), { recordExceptions: [error.constructor] })).toBe('ERROR');
    },
  );

  it('may be a result, which the caller still gets', async () => {
    const breaker = breakerWith({ recordResultPredicate: (result) => result === 'bad' });
    expect([await breaker.execute(() => 'bad'), await breaker.execute(() => 'good')]).toEqual(['bad', 'good']);
    breaker.onResult(1, 'bad');
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 3, failedCalls: 2 });
  });

  it('is a success for onResult without a predicate', () => {
    const breaker = breakerWith();
    breaker.onResult(1, 'any');
    expect(breaker.metrics).toMatchObject({ bufferedCalls: 1, failedCalls: 0 });
  });

  it('is nothing when a predicate throws, which is reported', async () => {
    expect(await verdictOn(() => 1, { recordResultPredicate: throwing(boom) })).toBe('IGNORED_ERROR');
    expect(env.warnings).toEqual(["CircuitBreaker 'b': a predicate failed with Error: boom"]);
  });
});

describe('an open breaker', () => {
  it('lets a trial through strictly after its wait, and needs no timer for that', async () => {
    const breaker = breakerWith({ initialState: 'OPEN' });
    expect(env.clock.pendingTimers).toBe(0);
    await env.clock.advance(1000);
    expect(await waitLeft(breaker)).toBe(0);
    await env.clock.advance(1);
    expect(breaker.state).toBe('OPEN');
    expect(await breaker.execute(() => breaker.state)).toBe('HALF_OPEN');
  });

  it('turns half-open by itself when told to', async () => {
    await env.clock.advance(300);
    const breaker = breakerWith({ automaticTransitionFromOpenToHalfOpenEnabled: true, initialState: 'OPEN' });
    const events = eventsOf(breaker);
    await env.clock.advance(60_000);
    expect(events).toEqual([{ type: 'STATE_TRANSITION', name: 'b', time: 1300, from: 'OPEN', to: 'HALF_OPEN' }]);
  });

  it('waits longer each time up to the cap, and starts again once it has closed', async () => {
    const growth = { enableExponentialBackoff: true, exponentialBackoffMultiplier: 2 };
    const breaker = breakerWith({ ...growth, exponentialMaxWaitDurationInOpenState: 3000 });
    const waits = [];
    for (const letters of ['ffff', 'ff', 'ff', 'ssffff']) {
      await play(breaker, letters);
      waits.push(await waitLeft(breaker));
      await env.clock.advance(5000);
    }
    expect(waits).toEqual([1000, 2000, 3000, 1000]);
  });

  it('counts a forced opening towards the growing wait', async () => {
    const breaker = breakerWith({ enableExponentialBackoff: true, initialState: 'FORCED_OPEN' });
    breaker.transitionTo('OPEN');
    expect(await waitLeft(breaker)).toBe(1500);
  });

  it('varies its wait at random when told to', async () => {
    env.random = () => 0.25;
    expect(await waitLeft(breakerWith({ enableRandomizedWait: true, initialState: 'OPEN' }))).toBe(750);
  });

  it.each(['resolve', 'reject'])('keeps its state and deadline when earlier calls %s', async (end) => {
    const [breaker, { body, runs }] = [breakerWith(), heldWork()];
    for (let i = 0; i < 4; i++) watch(breaker.execute(body));
    await play(breaker, 'ffff');
    await env.clock.advance(400);
    runs.forEach((run) => run[end](boom));
    await settle();
    expect([breaker.state, await waitLeft(breaker)]).toEqual(['OPEN', 600]);
  });

  it('is not moved by outcomes that are reported by hand', async () => {
    const breaker = breakerWith({ initialState: 'OPEN' });
    const events = eventsOf(breaker);
    for (let i = 0; i < 4; i++) breaker.onError(1, boom);
    expect(events.map((event) => event.type)).toEqual(Array(4).fill('ERROR'));
  });
});

describe('a half-open breaker', () => {
  const halfOpen = (options = {}) => breakerWith({ initialState: 'HALF_OPEN', ...options });

  it('lets exactly the permitted number of 100 calls through', async () => {
    const breaker = breakerWith({ initialState: 'OPEN', permittedNumberOfCallsInHalfOpenState: 3 });
    await env.clock.advance(1001);
    const { body, runs } = heldWork();
    const calls = Array.from({ length: 100 }, () => watch(breaker.execute(body)));
    await settle();
    expect([runs.length, breaker.metrics.notPermittedCalls]).toEqual([3, 97]);
    expect(calls[3].error).toMatchObject({ state: 'HALF_OPEN', retryAfterMs: undefined });
  });

  it.each([
    ['s', 'HALF_OPEN'],
    ['ss', 'CLOSED'],
    ['sf', 'OPEN'],
  ])('after the trials %s is %s', async (letters, state) => {
    expect(await play(halfOpen({ slidingWindowType: 'TIME_BASED' }), letters)).toBe(state);
  });

  it('opens again on slow trials', () => {
    const breaker = halfOpen({ minimumNumberOfCalls: 1 });
    breaker.onSuccess(60_001);
    expect(breaker.state).toBe('OPEN');
  });

  it.each([
    ['is ignored', { ignoreExceptions: [Error] }],
    ['makes a predicate throw', { recordFailurePredicate: throwing('odd') }],
  ])('gets its permit back from a trial that %s', async (_what, options) => {
    expect(await play(halfOpen(options), 'fffss')).toBe('CLOSED');
  });

  it('gets its permit back from a trial that is aborted, and records nothing', async () => {
    const [breaker, caller] = [halfOpen(), new AbortController()];
    const events = eventsOf(breaker);
    const trials = [1, 2].map(() => rejectionOf(breaker.execute(hang, { signal: caller.signal })));
    caller.abort('gone');
    expect([await Promise.all(trials), events]).toEqual([['gone', 'gone'], []]);
    expect([1, 2, 3].map(() => breaker.tryAcquirePermission())).toEqual([true, true, false]);
    breaker.releasePermission();
    expect([1, 2].map(() => breaker.tryAcquirePermission())).toEqual([true, false]);
  });

  it.each(['OPEN', 'CLOSED'])('goes to %s when its trials hang for too long', async (to) => {
    await env.clock.advance(50);
    const breaker = halfOpen({ maxWaitDurationInHalfOpenState: 500, transitionToStateAfterWaitDuration: to });
    const events = eventsOf(breaker);
    watch(breaker.execute(hang));
    await env.clock.advance(60_000);
    expect(events).toMatchObject([{ time: 550, from: 'HALF_OPEN', to }]);
  });

  it('takes no outcome or permit from a call that was admitted before', async () => {
    const [breaker, { body, runs }] = [breakerWith({ ignoreExceptions: [TypeError] }), heldWork()];
    for (let i = 0; i < 5; i++) watch(breaker.execute(body));
    breaker.transitionTo('HALF_OPEN');
    runs.forEach((run, i) => run.reject(i === 0 ? new TypeError() : boom));
    await settle();
    expect([breaker.state, breaker.metrics.bufferedCalls]).toEqual(['HALF_OPEN', 0]);
    expect([1, 2, 3].map(() => breaker.tryAcquirePermission())).toEqual([true, true, false]);
  });

  it('is not opened by trials that fail after it has been closed by hand', async () => {
    const breaker = breakerWith({ initialState: 'HALF_OPEN' });
    const { body, runs } = heldWork();
    const trials = [breaker.execute(body), breaker.execute(body)];
    breaker.transitionTo('CLOSED');
    for (const run of runs) run.reject(boom);
    await Promise.allSettled(trials);
    expect([runs.length, breaker.state]).toEqual([2, 'CLOSED']);
  });
});

describe('by hand', () => {
  it('FORCED_OPEN refuses for ever and in silence', async () => {
    const breaker = breakerWith({ initialState: 'FORCED_OPEN', automaticTransitionFromOpenToHalfOpenEnabled: true });
    const events = eventsOf(breaker);
    await env.clock.advance(1e9);
    const refusal = await rejectionOf(breaker.execute(() => 1));
    expect(refusal).toMatchObject({ state: 'FORCED_OPEN', retryAfterMs: undefined });
    expect([events, breaker.metrics.notPermittedCalls]).toEqual([[], 1]);
  });

  it('DISABLED lets all through and records nothing', async () => {
    const breaker = breakerWith({ initialState: 'DISABLED' });
    const events = eventsOf(breaker);
    expect(await play(breaker, 'fffff')).toBe('DISABLED');
    expect([events, breaker.metrics.bufferedCalls, await breaker.execute(() => 'ran')]).toEqual([[], 0, 'ran']);
  });

  it('METRICS_ONLY announces each threshold once and never opens', () => {
    const breaker = breakerWith({ initialState: 'METRICS_ONLY' });
    const events = eventsOf(breaker);
    for (let i = 0; i < 8; i++) breaker.onError(60_001, boom);
    expect(events.filter((event) => event.type !== 'ERROR')).toMatchObject([
      { failureRate: 100 },
      { slowCallRate: 100 },
    ]);
    expect(breaker.tryAcquirePermission()).toBe(true);
  });

  it('reset() closes, forgets, and cancels a pending transition', async () => {
    const breaker = breakerWith({ automaticTransitionFromOpenToHalfOpenEnabled: true });
    await play(breaker, 'ffff');
    const events = eventsOf(breaker);
    breaker.reset();
    breaker.reset();
    expect([env.clock.pendingTimers, breaker.metrics.bufferedCalls]).toEqual([0, 0]);
    expect(events).toMatchObject([{ from: 'OPEN', to: 'CLOSED' }, { type: 'RESET' }, { type: 'RESET' }]);
  });

  it('an unknown state is refused', () => {
    expect(() => breakerWith().transitionTo('open')).toThrow(
      "transitionTo() takes one of CLOSED, OPEN, HALF_OPEN, METRICS_ONLY, DISABLED, FORCED_OPEN, but got 'open'.",
    );
  });
});

describe('a reload', () => {
  function reloadable(options = {}) {
    const configOf = (changes) => ({ instances: { b: { ...SMALL, ...options, ...changes } } });
    const registry = new CircuitBreakerRegistry(configOf({}), env);
    return [registry.circuitBreaker('b'), (changes) => reload(registry, configOf(changes))];
  }

  it('keeps the recorded calls, and judges them by the new threshold', async () => {
    const [breaker, change] = reloadable();
    await play(breaker, 'ssf');
    change({ failureRateThreshold: 25 });
    expect(await play(breaker, 's')).toBe('OPEN');
  });

  it.each([{ slidingWindowSize: 8 }, { slidingWindowType: 'TIME_BASED' }])('to %j empties the window', async (to) => {
    const [breaker, change] = reloadable();
    await play(breaker, 'fff');
    change(to);
    expect(breaker.metrics.bufferedCalls).toBe(0);
  });

  it('keeps an open state with its deadline and figures, and arms a new timer', async () => {
    const [breaker, change] = reloadable();
    await play(breaker, 'ffff');
    await env.clock.advance(400);
    change({ slidingWindowSize: 8, waitDurationInOpenState: 1, automaticTransitionFromOpenToHalfOpenEnabled: true });
    expect([await waitLeft(breaker), breaker.metrics.failedCalls]).toEqual([600, 4]);
    await env.clock.advance(600);
    expect(breaker.state).toBe('HALF_OPEN');
  });

  it('lets a round of trials end as it began', async () => {
    const [breaker, change] = reloadable({ initialState: 'HALF_OPEN' });
    await play(breaker, 's');
    change({ slidingWindowSize: 8, permittedNumberOfCallsInHalfOpenState: 5 });
    expect(await play(breaker, 's')).toBe('CLOSED');
  });
});
