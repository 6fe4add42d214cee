import { describe, expect, it } from '@jest/globals';
import { Bulkhead, CircuitBreaker, compose, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { meetsGoal, simulate, unprotected } from 'nestjs-seawall/simulate';

const normal = { rate: 100, workers: 10, latencyMs: 40 };
const scenario = (trouble, rest = {}) => ({ normal, trouble, deadlineMs: 1000, seconds: [4, 12, 12], ...rest });
const near = (value, tolerance) => ({
  asymmetricMatch: (actual) => Math.abs(actual - value) <= tolerance,
  toString: () => `${value} ± ${tolerance}`,
});

describe('the upstream', () => {
  it('answers every call in about its latency while healthy', async () => {
    expect(await simulate(scenario({}), unprotected)).toMatchObject({
      served: 1,
      load: 1,
      medianMs: near(39, 2),
      p99Ms: near(78, 8),
      recoveryMs: 0,
    });
  });

  it.each([
    ['a refused connection', { down: true }, { code: 'ECONNREFUSED' }, 0],
    ['a reset connection', { hangs: true }, { code: 'ECONNRESET' }, 0],
    ['a 503 for a share', { failing: 0.25 }, { status: 503 }, 75],
    ['a 429 past its quota', { quota: 30 }, { status: 429 }, 30],
    ['a 503 past its backlog', { workers: 2, backlog: 5 }, { status: 503 }, 49],
  ])('fails with %s', async (_case, trouble, error, answersPerSecond) => {
    const errors = [];
    const noting = () => ({
      execute: (attempt) => attempt().catch((each) => Promise.reject((errors.push(each), each))),
    });
    const { timeline } = await simulate(scenario(trouble), noting);
    const troubled = timeline.filter(({ startMs }) => startMs >= 4000 && startMs < 16_000);
    expect(errors[0]).toMatchObject(error);
    expect(troubled.reduce((sum, { answered }) => sum + answered, 0) / troubled.length).toEqual(
      near(answersPerSecond, 6),
    );
  });

  it('stays late after an overload until it has worked off its queue, whose callers have gone', async () => {
    // 12 s at 100 calls and 49 answers a second leave 610 calls. At 244 a second the queue is under 1 s long after 2.5 s.
    const limited = (environment) => new TimeLimiter('a', {}, environment);
    expect((await simulate(scenario({ workers: 2 }), limited)).recoveryMs).toEqual(near(2600, 600));
  });

  it('keeps a quota of less than one call a second', async () => {
    const slow = scenario({ quota: 0.2 }, { normal: { ...normal, rate: 1 }, seconds: [0, 500, 0] });
    expect((await simulate(slow, unprotected)).served).toEqual(near(1, 0.05));
  });
});

describe('the scores', () => {
  const breaker = (waitDurationInOpenState) => (environment) =>
    new CircuitBreaker('a', { waitDurationInOpenState }, environment);

  it('count each attempt as load', async () => {
    const retry = (environment) => new Retry('a', { maxAttempts: 4, waitDuration: 0 }, environment);
    expect((await simulate(scenario({ down: true }), retry)).load).toEqual(near(4, 0.01));
  });

  it('show how long a breaker stays open after the upstream is back', async () => {
    // It opens half a second into 12 s of trouble.
    const { served, recoveryMs } = await simulate(scenario({ down: true }), breaker('16s'));
    expect({ served, recoveryMs }).toEqual({ served: near(7.5 / 12, 0.05), recoveryMs: near(4500, 200) });
    expect(await simulate(scenario({ down: true }), breaker('60s'))).toMatchObject({ served: 0, recoveryMs: Infinity });
  });

  it('do not take a few good calls at the very end for a recovery', async () => {
    expect((await simulate(scenario({ down: true }), breaker('23s'))).recoveryMs).toBe(Infinity);
  });

  it('do not forget calls that never end', async () => {
    const stuck = () => ({ execute: () => new Promise(() => {}) });
    expect(await simulate(scenario({}), stuck)).toMatchObject({ served: 0, p99Ms: Infinity, recoveryMs: Infinity });
  });

  it('meet a goal only in every part', () => {
    const goal = { served: 0.9, load: 1, medianMs: 50 };
    const misses = [{}, { served: 0.89 }, { load: 1.01 }, { medianMs: 51 }];
    expect(misses.map((miss) => meetsGoal({ ...goal, ...miss }, goal))).toEqual([true, false, false, false]);
  });
});

describe('a run', () => {
  const jittered = (environment) => new Retry('a', { jitter: 'full' }, environment);

  it('is the same for one seed, and differs for another', async () => {
    const [a, b, c] = await Promise.all([1, 1, 2].map((seed) => simulate(scenario({ failing: 0.5 }), jittered, seed)));
    expect(a).toEqual(b);
    expect(a.load).not.toBe(c.load);
  });

  it('gives every policy the same calls', async () => {
    const asked = async (protect) =>
      (await simulate(scenario({ failing: 0.5 }), protect)).timeline.map((each) => each.asked);
    expect(await asked(jittered)).toEqual(await asked(unprotected));
  });

  it('makes a policy for each replica, and spreads the calls over them', async () => {
    const counts = [];
    const counting = () => {
      const replica = counts.push(0) - 1;
      return { execute: (attempt) => (counts[replica]++, attempt()) };
    };
    await simulate(scenario({}, { replicas: 4 }), counting);
    expect(counts).toEqual(Array(4).fill(near(700, 100)));
  });

  it("lets a policy's promises and ticks settle before time moves on", async () => {
    const lags = new Set();
    const dawdling = ({ clock }) => ({
      async execute(attempt) {
        const start = clock.now();
        for (let step = 0; step < 3; step++) await new Promise((resolve) => process.nextTick(resolve));
        lags.add(clock.now() - start);
        return attempt();
      },
    });
    await simulate(scenario({}), dawdling);
    expect([...lags]).toEqual([0]);
  });

  it.each([true, false])('cancels as a real signal would, with cancelRunningFuture %s', async (cancelRunningFuture) => {
    const stack = (environment) =>
      compose(new TimeLimiter('a', { cancelRunningFuture }, environment), new Bulkhead('a', {}, environment));
    const bySignal = (environment) => {
      const policy = stack(environment);
      return { execute: (attempt) => policy.execute(({ signal }) => attempt({ signal })) };
    };
    const scores = await simulate(scenario({ hangs: true }), stack);
    expect(scores).toEqual(await simulate(scenario({ hangs: true }), bySignal));
    expect(scores.served).toEqual(near(cancelRunningFuture ? 1 : 0, 0.03));
    expect((await simulate(scenario({ hangs: true }, { ignoresSignal: true }), stack)).served).toBe(0);
  });

  it('stops a policy whose timers never let time pass', async () => {
    const spinning = ({ clock }) => {
      const spin = () => clock.setTimer(spin, 0, false);
      spin();
      return unprotected();
    };
    await expect(simulate(scenario({}), spinning)).rejects.toThrow(/over 25 timers for each call/);
  });

  it.each([
    [scenario({ latency: 5 }), unprotected, /trouble.latency is not a condition. Did you mean latencyMs\?/],
    [scenario({ failing: 60 }), unprotected, /trouble.failing must be a share from 0 to 1, but is 60/],
    [scenario({ tail: 0.1 }), unprotected, /trouble.tailMs must be a number above 0/],
    [scenario({}, { deadlineMs: undefined }), unprotected, /deadlineMs must be/],
    [scenario({ rate: 1e6 }), unprotected, /the limit is 2000000/],
    [scenario({}), new Retry('a'), /takes a function that makes the policy/],
    [scenario({}), () => undefined, /must return an object with execute/],
    [scenario({}), () => new Retry('a'), /would run on real time/],
  ])('refuses bad input %#', async (bad, protect, message) => {
    await expect(simulate(bad, protect)).rejects.toThrow(message);
  });
});
