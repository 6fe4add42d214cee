import { describe, expect, it } from '@jest/globals';
import { failureOf, Retry, TimeLimiter } from 'nestjs-seawall/core';
import { simulate, unprotected } from 'nestjs-seawall/simulate';

const api = { rate: 100, workers: 10, latencyMs: 40 };
const idle = { ...api, rate: 0, spread: 0 };
const scenario = (normal, rest = {}) => ({ normal, trouble: {}, deadlineMs: 1000, seconds: [0, 10, 0], ...rest });
const once = (calls) => ({ fanOut: { calls, everyMs: 60_000 } });
const near = (value, tolerance = 0.01) => ({
  asymmetricMatch: (actual) => Math.abs(actual - value) <= tolerance,
  toString: () => `${value} ± ${tolerance}`,
});

/** Plays it with no protection, and notes every call. */
async function watch(played) {
  const calls = [];
  const scores = await simulate(played, ({ clock }) => ({
    execute(attempt) {
      const call = { at: clock.now() };
      calls.push(call);
      const note = (error) => Object.assign(call, { ms: clock.now() - call.at, error });
      return attempt().then(
        () => note(),
        (error) => Promise.reject(note(error).error),
      );
    },
  }));
  const between = (from, to) => calls.filter(({ at }) => at >= from && at < to);
  return { ...scores, calls, between, errors: calls.flatMap(({ error }) => error ?? []) };
}

describe('a change', () => {
  const latencies = async (changes, rest = {}) => {
    const eachSecond = { fanOut: { calls: 1, everyMs: 1000 }, seconds: [5, 8, 0], changes, ...rest };
    return (await watch(scenario(idle, eachSecond))).calls.map(({ ms }) => Math.round(ms - 1));
  };
  const to = { latencyMs: 80 };

  it.each([
    ['a step', [{ to, atMs: 2000 }], [40, 40, 80, 80, 80, 80, 80, 80]],
    ['a spell', [{ to, atMs: 1000, forMs: 2000 }], [40, 80, 80, 40, 40, 40, 40, 40]],
    ['a spell from the first phase', [{ to, atMs: -3000, forMs: 4000 }], [80, 40, 40, 40, 40, 40, 40, 40]],
    ['periodic', [{ to, atMs: 1000, forMs: 1000, everyMs: 3000 }], [40, 80, 40, 40, 80, 40, 40, 80]],
    ['a ramp', [{ to, rampMs: 4000 }], [40, 50, 60, 70, 80, 80, 80, 80]],
    [
      'a ramp from an earlier one',
      [{ to }, { to: { latencyMs: 20 }, rampMs: 2000, everyMs: 4000 }],
      [80, 50, 20, 20, 80, 50, 20, 20],
    ],
  ])('can be %s', async (_, changes, expected) => expect(await latencies(changes)).toEqual(expected));

  it('lies over the phases', async () => {
    const rest = { trouble: { latencyMs: 60 }, seconds: [0, 3, 3] };
    expect(await latencies([{ to, atMs: 2000, forMs: 2000 }], rest)).toEqual([60, 60, 80, 80, 40, 40]);
  });

  it('switches a status and an absent limit at once, though it ramps', async () => {
    const changes = [{ to: { poisonStatus: 429, quota: 0 }, rampMs: 10_000 }];
    const { calls } = await watch(scenario({ ...api, poison: 0.5 }, { changes }));
    expect(new Set(calls.map(({ error }) => error?.status))).toEqual(new Set([429]));
  });

  it('starts, ramps and stops the arrivals', async () => {
    const changes = [{ to: { rate: 400 }, atMs: 2000, rampMs: 4000, forMs: 6000 }];
    const { between } = await watch(scenario({ ...idle, workers: 100 }, { changes }));
    const counts = [0, 2000, 4000, 6000, 8000].map((from) => between(from, from + 2000).length);
    expect(counts).toEqual([0, near(200, 45), near(600, 75), near(800, 85), 0]);
  });
});

describe('the upstream', () => {
  it('scatters its times by the spread', async () => {
    const { medianMs } = await simulate(scenario({ ...api, workers: 500, spread: 1.5 }), unprotected);
    expect(medianMs).toEqual(near(1 + 40 * Math.exp(-(1.5 ** 2) / 2), 2));
  });

  it.each([
    [{}, 41],
    [{ cores: 2 }, 4 * 41],
    [{ cores: 2, thrash: 0.5 }, 4 * 41 * 2.5],
  ])('shares its cores among eight calls, with %j', async (more, ms) => {
    const { calls } = await watch(scenario({ ...idle, ...more }, once(8)));
    expect(calls.map((call) => call.ms)).toEqual(Array(8).fill(near(ms)));
  });

  it('lets a burst through its token bucket, and says when the next token comes', async () => {
    const bucket = { ...idle, quota: 0.25, quotaBurst: 3, quotaRetryAfter: true };
    const { between, errors } = await watch(scenario(bucket, { fanOut: { calls: 5, everyMs: 5000 } }));
    const answers = [0, 5000].map((at) => between(at, at + 1).filter(({ error }) => !error).length);
    expect(answers).toEqual([3, 1]);
    expect(errors.map((error) => failureOf(error).retryAfterMs)).toEqual([4000, 4000, 3000, 3000, 3000, 3000]);
  });

  it("says when its quota's period ends, and only if it is told to", async () => {
    const played = (more) => watch(scenario({ ...api, quota: 10, ...more }, { quotaMs: 5000 }));
    const refused = (await played({ quotaRetryAfter: true })).calls.filter(({ error }) => error);
    expect(refused.length).toEqual(near(900, 100));
    for (const { at, error } of refused)
      expect(failureOf(error).retryAfterMs).toBe(1000 * Math.ceil(5 - (at % 5000) / 1000));
    expect(failureOf((await played({})).errors[0]).retryAfterMs).toBeUndefined();
  });

  it.each([
    [false, { status: 502 }, 1],
    [true, { code: 'ECONNRESET' }, 30_000],
  ])('has bad hosts, with badHostsHang %s', async (badHostsHang, error, ms) => {
    const { calls, errors, served } = await watch(scenario({ ...api, badHosts: 0.3, badHostsHang }));
    expect(errors.length / calls.length).toEqual(near(0.3, 0.05));
    expect(calls.find((call) => call.error)).toMatchObject({ error, ms: near(ms) });
    expect(served).toEqual(near(1, 0.06));
  });

  it('gives a retry another host, but fails a poison call every time', async () => {
    const retry = (environment) => new Retry('a', { maxAttempts: 3, waitDuration: 0 }, environment);
    expect(await simulate(scenario({ ...api, badHosts: 0.5 }), retry)).toMatchObject({ served: near(1.75, 0.08) });
    expect(await simulate(scenario({ ...api, poison: 0.5 }), retry)).toMatchObject({ served: 1, load: near(2, 0.1) });
  });

  it('answers a poison call as it is told to', async () => {
    const poisoned = { ...idle, poisonStatus: 429, poisonMs: 20, poisonRetryAfterMs: 4500 };
    const { calls } = await watch(scenario(poisoned, { fanOut: { calls: 1, everyMs: 60_000, poison: 1 } }));
    expect(calls).toMatchObject([{ ms: 21, error: { status: 429, headers: { 'retry-after': '5' } } }]);
  });

  it('serves a call with a 404, unless the policy hides it', async () => {
    const lookups = scenario({ ...api, notFound: 0.4 });
    const { served, errors, calls } = await watch(lookups);
    expect([served, errors.length / calls.length, errors[0].status]).toEqual([1, near(0.4, 0.05), 404]);
    const hiding = () => ({ execute: (attempt) => attempt().catch(() => Promise.reject(new Error('Failed'))) });
    expect((await simulate(lookups, hiding)).served).toEqual(near(0.6, 0.05));
  });
});

describe('with costPerCall', () => {
  const mixed = { ...api, workers: 500, tail: 0.3, tailMs: 5000 };
  const impatient = (environment) => {
    const limiter = new TimeLimiter('a', { timeoutDuration: 200 }, environment);
    return { execute: (attempt) => limiter.execute(attempt).catch(() => limiter.execute(attempt)) };
  };

  it('a retry is as slow as the first attempt, and a call that cannot be in time is not expected', async () => {
    expect((await simulate(scenario({ ...mixed, rate: 50 }), impatient)).served).toEqual(near(0.91, 0.04));
    expect(await simulate(scenario(mixed, { costPerCall: true }), impatient)).toMatchObject({
      served: 1,
      load: near(1.3, 0.05),
    });
  });
});

describe('the callers', () => {
  it('fan out at once, and are scored by what fits within the deadline', async () => {
    const { calls, served } = await watch(
      scenario(idle, { fanOut: { calls: 500, everyMs: 4000 }, seconds: [2, 5, 5] }),
    );
    expect([...new Set(calls.map(({ at }) => at))]).toEqual([2000, 6000, 10_000]);
    expect([calls.length, served]).toEqual([1500, near(1, 0.02)]);
  });

  it('in a pool take an item when the last has ended, and lose the poison ones', async () => {
    const workerPool = { workers: 2, items: 7, poisonItems: [4, 6] };
    const { calls, served } = await watch(scenario(idle, { workerPool, seconds: [1, 10, 0] }));
    expect(calls.map(({ at }) => at)).toEqual([1000, 1000, 1042, 1042, 1084, 1084, 1086]);
    expect(calls.map(({ error }) => error?.status ?? 200)).toEqual([200, 200, 200, 200, 500, 500, 200]);
    expect(served).toBe(1);
  });

  it('in a pool stop at the end of the run', async () => {
    const { calls } = await watch(scenario(idle, { workerPool: { workers: 1, items: 1000 }, seconds: [0, 1, 0] }));
    expect(calls).toHaveLength(Math.ceil(1000 / 42));
  });

  it('arrive only in the phases that have a rate', async () => {
    const { calls, between } = await watch(scenario(idle, { trouble: { rate: 100 }, seconds: [5, 5, 5] }));
    expect([calls.length, between(5000, 10_000).length]).toEqual([near(500, 70), calls.length]);
  });

  it('wait behind rivals, whose calls are not scored', async () => {
    const scores = await simulate(scenario({ ...api, rate: 10 }, { rivals: 50 }), unprotected);
    expect(scores).toMatchObject({ served: 1, load: 1, medianMs: near(5 * 41 + 8, 15) });
  });
});

describe('a pause', () => {
  const pause = { everyMs: 5000, forMs: 2000 };

  it('of the upstream holds its answers, and excuses the calls that it makes late', async () => {
    const { between, served } = await watch(
      scenario({ ...api, workers: 500 }, { upstreamPause: pause, costPerCall: true }),
    );
    const held = between(3000, 5000);
    expect(held.length).toEqual(near(200, 45));
    for (const { at, ms } of held) expect(at + ms).toEqual(near(5070, 69));
    expect(served).toEqual(near(1, 0.02));
  });

  it('of our own holds calls, answers and timers, and keeps their order', async () => {
    const { calls, between } = await watch(scenario({ ...api, workers: 500 }, { ownPause: pause }));
    expect([between(3000, 5000).length, between(5000, 5001).length]).toEqual([0, near(200, 45)]);
    expect(calls.filter(({ at, ms }) => at + ms > 3000 && at + ms < 5000)).toEqual([]);

    const fired = [];
    await simulate(scenario(api, { ownPause: pause }), ({ clock }) => {
      for (const ms of [4500, 3500, 2500]) clock.setTimer(() => fired.push([ms, Math.round(clock.now())]), ms);
      return unprotected();
    });
    expect(fired).toEqual([
      [2500, 2500],
      [3500, 5000],
      [4500, 5000],
    ]);
  });
});

it.each([
  [{ changes: {} }, /changes must be a list of at most 100/],
  [{ changes: Array(101).fill({ to: {} }) }, /changes must be a list of at most 100/],
  [{ changes: [{ atMs: 5 }] }, /changes\[0\].to must be an object, but is undefined/],
  [
    { changes: [{ to: {} }, { to: { worker: 2 } }] },
    /changes\[1\].to.worker is not a condition. Did you mean workers\?/,
  ],
  [{ changes: [{ to: {}, everyMs: 0 }] }, /changes\[0\].everyMs must be a number above 0, but is 0/],
  [{ changes: [{ to: {}, rampMS: 5 }] }, /changes\[0\].rampMS is not a field. Did you mean rampMs\?/],
  [{ changes: [{ to: { rate: 1e6 } }] }, /the limit is 2000000/],
  [{ trouble: { poisonStatus: 200 } }, /trouble.poisonStatus must be a whole number from 400 to 599/],
  [{ trouble: { quotaBurst: 0.5 } }, /trouble.quotaBurst must be 0, or a number from 1 up/],
  [{ fanOut: { calls: 100 } }, /fanOut.everyMs must be a number above 0, but is undefined/],
  [{ fanOut: { calls: 1000, everyMs: 1 } }, /the limit is 2000000/],
  [{ workerPool: null }, /workerPool must be an object, but is null/],
  [
    { workerPool: { workers: 2, items: 9, poisonItems: [5, 1] } },
    /poisonItems must be two whole numbers, the lower first/,
  ],
  [{ ownPause: { everyMs: 100, forMs: 100 } }, /ownPause.forMs must be less than its everyMs, but is 100/],
  [{ rivals: 1e6 }, /rivals must be a whole number from 0 to 10000/],
])('refuses bad input %#', async (rest, message) => {
  await expect(simulate(scenario(api, rest), unprotected)).rejects.toThrow(message);
});
