import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { Adaptive, AdaptiveRegistry, CircuitBreaker, compose, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { applicationEnvironment, manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, hang, heldWork, inTurn, rejectionOf, thrownBy, watch } from '../../../test/support/watched-calls.js';

const status = (code, headers = {}) => Object.assign(new Error(`HTTP ${code}`), { status: code, headers });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ofType = (events, wanted) => events.filter(({ type }) => type === wanted);

function make(options = {}, environment = manualEnvironment()) {
  const adaptive = new Adaptive('a', { deadline: 1000, ...options }, { ...environment, random: () => 0.5 });
  const { clock } = environment;
  /** Runs one call to its end. */
  const play = async (body, ms = 1000) => {
    const view = watch(adaptive.execute(body));
    await clock.advance(ms);
    return view;
  };
  const warmUp = async (ms = 40) => {
    for (let i = 0; i < 10; i++) await play(() => clock.sleep(ms), ms);
  };
  const bringDown = async () => {
    while (adaptive.state !== 'DOWN') await play(inTurn(status(503)), 0);
  };
  /** A call fails every 100 ms, for two deadlines. */
  const keepDown = async (error = status(503)) => {
    for (let i = 0; i < 20; i++) await play(inTurn(error), 100);
  };
  return {
    adaptive,
    clock,
    play,
    warmUp,
    bringDown,
    keepDown,
    events: eventsOf(adaptive),
    warnings: environment.warnings,
  };
}

describe('a call', () => {
  it('that succeeds leaves no timer, and teaches the usual latency', async () => {
    const { adaptive, clock, warmUp, events } = make();
    await warmUp();
    expect([adaptive.state, clock.pendingTimers, events[0]]).toMatchObject([
      'HEALTHY',
      0,
      { type: 'SUCCESS', durationMs: 40 },
    ]);
    expect(adaptive.metrics).toMatchObject({ limit: Infinity, usualLatencyMs: 40, successfulCalls: 10, inFlight: 0 });
  });

  it('times out at its deadline, retries included, and aborts its signal', async () => {
    const { adaptive, clock } = make({ idempotent: true });
    const { body, runs } = heldWork();
    const call = watch(adaptive.execute(body));
    await clock.advance(600);
    runs[0].reject(status(503));
    await clock.advance(399);
    expect([call.pending, runs[1].context.remainingMs]).toEqual([true, 1]);
    await clock.advance(1);
    expect([call.error.message, runs[1].context.signal.aborted]).toEqual([
      "Adaptive 'a' timed the call out after 1000 ms",
      true,
    ]);
  });

  it('is one of 300 on a cold instance, and all begin at once', async () => {
    const { adaptive, clock } = make();
    const calls = times(300, () => watch(adaptive.execute(() => clock.sleep(900))));
    await clock.advance(900);
    expect(calls.filter((call) => 'value' in call)).toHaveLength(300);
  });
});

describe('retries', () => {
  it.each([
    ['never without idempotent', {}, status(503), 1],
    ['a transient failure', { idempotent: true }, status(503), 3],
    ['up to maxAttempts', { idempotent: true, maxAttempts: 2 }, status(503), 2],
    ['no permanent failure', { idempotent: true }, status(404), 1],
    ['no bug', { idempotent: true }, new TypeError('x is not a function'), 1],
    ['no unknown error', { idempotent: true }, new Error('odd'), 1],
    ['what retryExceptions adds', { idempotent: true, retryExceptions: [404] }, status(404), 3],
    ['nothing in ignoreExceptions', { idempotent: true, ignoreExceptions: [503] }, status(503), 1],
    ['nothing that is asked to wait past the deadline', { idempotent: true }, status(503, { 'retry-after': '2' }), 1],
  ])('%s', async (_, options, error, runs) => {
    const body = inTurn(error);
    expect([(await make(options).play(body)).error, body.runs]).toEqual([error, runs]);
  });

  it('no call whose stream has been read', async () => {
    const { adaptive, clock } = make({ idempotent: true });
    const body = inTurn(status(503));
    watch(adaptive.decorate((stream) => stream.toArray().then(body))(Readable.from(['data'])));
    await clock.advance(1000);
    expect(body.runs).toBe(1);
  });

  it('about a fifth of calls at most', async () => {
    const { adaptive, play } = make({ idempotent: true });
    for (let i = 0; i < 500; i++) await play(inTurn(status(503), 'ok'), 100).then(() => play(inTurn('ok'), 0));
    expect(adaptive.metrics.retries).toBeGreaterThan(200);
    expect(adaptive.metrics.retries).toBeLessThanOrEqual(10 + 220);
  });

  it('end with the error that the call met, if the next attempt is shed', async () => {
    const { adaptive, clock } = make({ idempotent: true, maxConcurrentCalls: 1, queueCapacity: 0 });
    const error = status(503);
    const call = watch(adaptive.execute(inTurn(error)));
    await clock.advance(0);
    watch(adaptive.execute(hang));
    await clock.advance(100);
    expect([call.error, adaptive.metrics.shedCalls]).toEqual([error, 0]);
  });
});

describe("a failure's response", () => {
  const withBody = () => Object.assign(status(503), { response: new Response('busy', { status: 503 }) });

  it('can still be read if the retry is shed', async () => {
    const { adaptive, clock } = make({ idempotent: true, maxConcurrentCalls: 1, queueCapacity: 0 });
    const call = watch(adaptive.execute(inTurn(withBody())));
    await clock.advance(0);
    watch(adaptive.execute(hang));
    await clock.advance(100);
    expect(await call.error.response.text()).toBe('busy');
  });

  it('is freed when the retry begins, or the call is aborted before that', async () => {
    const { adaptive, clock, play } = make({ idempotent: true });
    const [retried, aborted, controller] = [withBody(), withBody(), new AbortController()];
    await play(inTurn(retried, 'ok'));
    watch(adaptive.execute(inTurn(aborted), { signal: controller.signal }));
    await clock.advance(0);
    controller.abort();
    await clock.advance(0);
    expect([retried.response.bodyUsed, aborted.response.bodyUsed]).toEqual([true, true]);
  });
});

describe('an upstream that is down', () => {
  it('keeps calls waiting while the outage is young, and answers them once a probe is', async () => {
    const { adaptive, warmUp, bringDown, events, clock } = make();
    await warmUp();
    await bringDown();
    const backAt = clock.now() + 500;
    let failures = 0;
    const body = () => (clock.now() < backAt ? Promise.reject(status(503)).finally(() => failures++) : 'ok');
    const calls = times(100, () => watch(adaptive.execute(body)));
    await clock.advance(700);
    expect(failures).toBeLessThan(15);
    expect(calls.filter(({ value }) => value === 'ok')).toHaveLength(100 - failures);
    expect(ofType(events, 'STATE_TRANSITION').map(({ to, reason }) => `${to}: ${reason}`)).toEqual([
      'DOWN: 8 attempts in a row failed',
      'HEALTHY: a probe was answered',
    ]);
  });

  it('sheds calls at once when the outage has lasted, and says when to come back', async () => {
    const { adaptive, warmUp, bringDown, keepDown, play } = make();
    await warmUp();
    await bringDown();
    await keepDown();
    await play(inTurn(status(503)), 0);
    const body = inTurn('ok');
    const { error } = await play(body, 0);
    expect([error, body.runs]).toMatchObject([{ code: 'CALL_SHED', reason: 'down' }, 0]);
    expect(error.retryAfterMs).toBeGreaterThanOrEqual(40);
    expect(adaptive.state).toBe('DOWN');
  });

  it('sheds a waiting call just before its deadline, as down and with a time to come back', async () => {
    const { adaptive, bringDown, clock } = make();
    await bringDown();
    const [first] = times(50, () => watch(adaptive.execute(inTurn(status(503)))));
    await clock.advance(979);
    expect(first.pending).toBe(true);
    await clock.advance(1);
    expect(first.error).toMatchObject({ code: 'CALL_SHED', reason: 'down' });
    expect(first.error.retryAfterMs).toBeGreaterThan(0);
  });

  it('sheds at once from the start with a queueCapacity of 0', async () => {
    const { bringDown, play } = make({ queueCapacity: 0 });
    await bringDown();
    expect((await play(inTurn('ok'), 0)).error.reason).toBe('down');
  });

  it('does not cost a worker its whole list', async () => {
    const { adaptive, bringDown, clock } = make();
    await bringDown();
    let lost = 0;
    const work = async () => {
      while (clock.now() < 20_000 && lost < 5000) await adaptive.execute(inTurn(status(503))).catch(() => lost++);
    };
    times(5, work);
    await clock.advance(21_000);
    expect(lost).toBeLessThan(300);
  });

  it.each([
    ['soon', 3000],
    ['long', 600_000],
  ])('answers a whole burst that comes %s after the last failure', async (_, laterMs) => {
    const { adaptive, bringDown, keepDown, clock } = make();
    await bringDown();
    await keepDown();
    await clock.advance(laterMs);
    const calls = times(100, () => watch(adaptive.execute(() => clock.sleep(40))));
    await clock.advance(100);
    expect(calls.filter((call) => 'value' in call)).toHaveLength(100);
  });

  it('is not concluded from a few failures among 404s, or from the retries of a few bad calls', async () => {
    const { adaptive, play } = make({ idempotent: true });
    for (let i = 0; i < 200; i++) await play(inTurn(status(i % 10 < 3 ? 500 : 404)), 100);
    expect([adaptive.state, adaptive.metrics.shedCalls]).toEqual(['HEALTHY', 0]);
  });

  it.each([status(404), new TypeError('bug'), Object.assign(new Error('deadlock'), { code: '40P01' })])(
    'is never concluded from %s',
    async (error) => {
      const { adaptive, play } = make();
      for (let i = 0; i < 50; i++) await play(inTurn(error), 1);
      expect(adaptive.state).toBe('HEALTHY');
    },
  );

  it('costs a breaker or a retry around it nothing', async () => {
    const { adaptive, clock, warmUp, bringDown } = make({ queueCapacity: 0 });
    await warmUp();
    await bringDown();
    const [retry, breaker] = [new Retry('r', {}, { clock }), new CircuitBreaker('b', {}, { clock })];
    expect((await rejectionOf(compose(retry, breaker, adaptive).execute(hang))).code).toBe('CALL_SHED');
    expect([retry.metrics.failedWithoutRetry, breaker.metrics.bufferedCalls]).toEqual([1, 0]);
  });

  it('is one key, and leaves the others alone', async () => {
    const { adaptive } = make();
    for (let i = 0; i < 8; i++) await rejectionOf(adaptive.execute(inTurn(status(503)), { key: 'a' }));
    expect([adaptive.forKey('a').state, await adaptive.execute(inTurn('ok'), { key: 'b' })]).toEqual(['DOWN', 'ok']);
    adaptive.reset();
    expect(adaptive.forKey('a').state).toBe('HEALTHY');
  });
});

describe('the queue', () => {
  it('serves a burst in order, and sheds only the calls that got no turn in time', async () => {
    const { adaptive, clock, warmUp } = make({ maxConcurrentCalls: 1 });
    await warmUp(90);
    const order = [];
    const calls = times(20, (index) => watch(adaptive.execute(() => clock.sleep(90).then(() => order.push(index)))));
    await clock.advance(1000);
    expect(order).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(calls.slice(11).map(({ error }) => error.reason)).toEqual(Array(9).fill('overloaded'));
  });

  it('serves a whole burst of quick calls after slow ones', async () => {
    const { adaptive, clock, warmUp } = make({ maxConcurrentCalls: 1 });
    await warmUp(300);
    const calls = times(100, () => watch(adaptive.execute(() => clock.sleep(2))));
    await clock.advance(200);
    expect(calls.filter((call) => 'value' in call)).toHaveLength(100);
  });

  it('lets a new call pass one that has too little time left for a good chance', async () => {
    const { adaptive, clock, warmUp } = make({ maxConcurrentCalls: 1 });
    await warmUp(200);
    const order = [];
    watch(adaptive.execute(() => clock.sleep(850)));
    watch(adaptive.execute(() => order.push('old')));
    await clock.advance(840);
    watch(adaptive.execute(() => order.push('new')));
    await clock.advance(100);
    expect(order).toEqual(['new', 'old']);
  });

  it('holds at most queueCapacity calls', async () => {
    const { adaptive, clock } = make({ maxConcurrentCalls: 1, queueCapacity: 2 });
    times(5, () => watch(adaptive.execute(hang)));
    await clock.advance(0);
    expect(adaptive.metrics).toMatchObject({ inFlight: 1, queuedCalls: 2, shedCalls: 2 });
  });

  it('counts work that ignores its signal as in flight, for one more deadline at most', async () => {
    const { adaptive, play, clock } = make();
    await play(hang);
    await clock.advance(999);
    expect(adaptive.metrics.inFlight).toBe(1);
    await clock.advance(1);
    expect([adaptive.metrics.inFlight, clock.pendingTimers]).toEqual([0, 0]);
  });

  it('is emptied by a shutdown, which leaves no timer', async () => {
    const environment = applicationEnvironment();
    const { adaptive, clock } = make({ maxConcurrentCalls: 1 }, environment);
    const calls = times(2, () => watch(adaptive.execute(hang)));
    environment.scheduler.stop();
    await clock.advance(0);
    expect([calls.map(({ error }) => error.code), clock.pendingTimers]).toEqual([
      ['SHUTTING_DOWN', 'SHUTTING_DOWN'],
      0,
    ]);
  });
});

describe('Retry-After', () => {
  const throttled = () => status(429, { 'retry-after': '30' });

  it('in one answer holds no other call back', async () => {
    const { adaptive, play } = make();
    await play(inTurn(throttled()), 0);
    expect([(await play(inTurn('ok'), 0)).value, adaptive.state]).toEqual(['ok', 'HEALTHY']);
  });

  it('in every answer makes probes rare, and is passed on to the calls that are shed', async () => {
    const { adaptive, play } = make();
    const body = inTurn(throttled());
    for (let i = 0; i < 200; i++) await play(body, 100);
    const before = body.runs;
    const calls = [];
    for (let i = 0; i < 100; i++) calls.push(await play(body, 100));
    expect([adaptive.state, body.runs - before <= 2]).toEqual(['PACING', true]);
    const { error } = calls.findLast((call) => call.error?.code === 'CALL_SHED');
    expect([error.reason, error.retryAfterMs > 20_000]).toEqual(['throttled', true]);
  });
});

describe('a pause of this process', () => {
  it.each([300, 5000])('of %i ms is not held against the upstream', async (pauseMs) => {
    const { clock: manual, ...rest } = manualEnvironment();
    let skipped = 0;
    // Time jumps, and every timer that was set before the jump fires late.
    const clock = { now: () => manual.now() + skipped, setTimer: (callback, ms) => manual.setTimer(callback, ms) };
    const adaptive = new Adaptive('a', { deadline: 1000 }, { ...rest, clock });
    const events = eventsOf(adaptive);
    const reset = Object.assign(new Error('reset'), { code: 'ECONNRESET' });
    const call = () => {
      const before = skipped;
      return watch(
        adaptive.execute(() => manual.sleep(40).then(() => skipped - before > 1000 && Promise.reject(reset))),
      );
    };
    for (let ms = 0; ms < 1000; ms += 2) {
      if (ms % 200 === 100) skipped += pauseMs;
      call();
      await manual.advance(2);
    }
    expect([ofType(events, 'STATE_TRANSITION'), adaptive.metrics.usualLatencyMs]).toEqual([[], 40]);
  });
});

describe('layers', () => {
  const layers = (clock, deadlines) =>
    deadlines.map((deadline, i) => new Adaptive(`${i}`, { deadline, idempotent: true }, { clock }));

  it('make 3 attempts between them, also through a wrapping error and with no signal passed', async () => {
    const { clock } = manualEnvironment();
    const [outer, middle, inner] = layers(clock, [1000, 1000, 1000]);
    const body = inTurn(status(503));
    const wrap = (cause) => Promise.reject(new Error('lookup failed', { cause }));
    for (const runs of [3, 6]) {
      watch(outer.execute(() => middle.execute(() => inner.execute(body)).catch(wrap)));
      await clock.advance(1000);
      expect(body.runs).toBe(runs);
    }
  });

  it('of one instance make 3 attempts too, and count each failure once', async () => {
    const { clock } = manualEnvironment();
    const [only] = layers(clock, [1000]);
    const body = inTurn(status(503));
    for (const runs of [3, 6]) {
      watch(only.execute(() => only.execute(() => only.execute(body))));
      await clock.advance(1000);
      expect([body.runs, only.state]).toEqual([runs, 'HEALTHY']);
    }
  });

  it.each([
    [
      'with its signal',
      (only, body) =>
        ({ signal }) =>
          only.execute(body, { signal }),
    ],
    ['later, and with no signal', (only, body, clock) => () => clock.sleep(100).then(() => only.execute(body))],
  ])('of one instance answer again after an outage, if the inner call is made %s', async (_, nest) => {
    const { clock } = manualEnvironment();
    const [only] = layers(clock, [1000]);
    const body = () => (clock.now() < 3000 ? Promise.reject(status(503)) : 'ok');
    let last;
    while (clock.now() < 12_000) {
      last = watch(only.execute(nest(only, body, clock)));
      await clock.advance(20);
    }
    await clock.advance(100);
    expect([only.state, last.value]).toEqual(['HEALTHY', 'ok']);
  });

  it('are told their time in whole milliseconds, as AbortSignal.timeout needs', async () => {
    const { clock } = manualEnvironment();
    const [only] = layers(clock, [1000]);
    const call = watch(only.execute((context) => clock.sleep(0.25).then(() => context.remainingMs)));
    await clock.advance(1);
    expect(call.value).toBe(1000);
  });

  it('retry an error object that another instance gave up on at some other time', async () => {
    const error = status(503);
    await make({ idempotent: true }).play(inTurn(error));
    expect((await make({ idempotent: true }).play(inTurn(error, 'ok'))).value).toBe('ok');
  });

  it("have at most their caller's time, and start nothing after it", async () => {
    const { clock } = manualEnvironment();
    const [outer, inner] = layers(clock, [300, 5000]);
    const { body, runs } = heldWork();
    const call = watch(outer.execute(({ signal }) => clock.sleep(100).then(() => inner.execute(body, { signal }))));
    await clock.advance(100);
    expect(runs[0].context.remainingMs).toBe(200);
    await clock.advance(5000);
    expect([call.error.code, runs[0].context.signal.aborted, runs.length]).toEqual(['TIME_LIMIT_EXCEEDED', true, 1]);
  });

  it('try a call whose caller has less time left than is usual', async () => {
    const { adaptive, clock, warmUp } = make();
    await warmUp(300);
    const limiter = new TimeLimiter('t', { timeoutDuration: 100 }, { clock });
    const call = watch(
      limiter.execute(({ signal }) => adaptive.execute(() => clock.sleep(2).then(() => 'ok'), { signal })),
    );
    await clock.advance(2);
    expect(call.value).toBe('ok');
  });

  it('do not hold the timeouts of such calls against the upstream', async () => {
    const { adaptive, clock, warmUp } = make();
    await warmUp(300);
    const limiter = new TimeLimiter('t', { timeoutDuration: 100 }, { clock });
    times(30, () => watch(limiter.execute(({ signal }) => adaptive.execute(() => clock.sleep(300), { signal }))));
    await clock.advance(300);
    expect(adaptive.state).toBe('HEALTHY');
  });

  it('learn that the upstream hangs even though the outer deadline always comes first', async () => {
    const { clock } = manualEnvironment();
    const [outer, inner] = layers(clock, [900, 1000]);
    times(8, () => watch(outer.execute(({ signal }) => inner.execute(hang, { signal }))));
    await clock.advance(900);
    expect(inner.state).toBe('DOWN');
  });
});

describe('its options', () => {
  it('change on a reload, and what it has learnt stays', async () => {
    const environment = manualEnvironment();
    const registry = new AdaptiveRegistry({ instances: { a: { maxConcurrentCalls: 1 } } }, environment);
    const adaptive = registry.adaptive('a');
    times(3, () => watch(adaptive.execute(() => environment.clock.sleep(40))));
    await environment.clock.advance(40);
    reload(registry, { instances: { a: { deadline: '2s' } } });
    expect(adaptive.metrics).toMatchObject({ limit: Infinity, inFlight: 2, queuedCalls: 0, usualLatencyMs: 40 });
    expect(await adaptive.execute(({ remainingMs }) => remainingMs)).toBe(2000);
  });

  it('may not have the least concurrency above the most', () => {
    const { message } = thrownBy(() => new Adaptive('a', { minConcurrentCalls: 5, maxConcurrentCalls: 2 }));
    expect(message).toContain('minConcurrentCalls: is above maxConcurrentCalls (2)');
  });

  it('may have a predicate that throws, which is reported and changes nothing', async () => {
    const { play, warnings, adaptive } = make({ ignoreExceptions: [(error) => error.no.such] });
    const error = status(503);
    expect([(await play(inTurn(error))).error, adaptive.metrics.inFlight]).toEqual([error, 0]);
    expect(warnings).toEqual([expect.stringContaining('an error predicate failed')]);
  });
});
