// For other seeds: PROPERTY_SEED=7 npm run jest -- test/adaptive
import { describe, expect, it } from '@jest/globals';
import { Adaptive, TimeLimiter } from 'nestjs-seawall/core';
import { meetsGoal, simulate, standardOutages } from 'nestjs-seawall/simulate';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const adaptive = (environment, deadline) => new Adaptive('a', { deadline, idempotent: true }, environment);

async function meetsItsGoal(outage) {
  const { timeline, ...scores } = await simulate(outage, adaptive, seed);
  expect({ ...scores, met: meetsGoal(scores, outage.goal) }).toMatchObject({ met: true });
}

describe('with only a deadline and idempotent, Adaptive meets the goal of', () => {
  for (const { goal, ...outage } of standardOutages()) {
    // It lets latency rise until the deadline is in danger, and here that is ten seconds off.
    const medianMs = outage.name === 'overload, generous deadline' ? 0.8 * outage.deadlineMs : goal.medianMs;
    it(outage.name, () => meetsItsGoal({ ...outage, goal: { ...goal, medianMs } }), 120_000);
  }
});

describe('it also copes with', () => {
  const api = { rate: 200, workers: 20, latencyMs: 40 };
  const roomy = { ...api, workers: 5000 };
  const near = { ...roomy, latencyMs: 450 };

  it.each([
    ['an overload in which calls also fail', api, { workers: 4, failing: 0.3 }, { served: 0.9, load: 0.65 }],
    ['an upstream that is both slower and overloaded', api, { latencyMs: 200 }, { served: 0.8, load: 0.65 }],
    [
      'a server with no queue, which refuses what it cannot start',
      { ...api, backlog: 0 },
      { workers: 4 },
      { served: 0.9, load: 0.9 },
    ],
    ['half of all calls hanging', roomy, { tail: 0.5, tailMs: 5000 }, { served: 0.55, load: 1.05 }],
    ['a latency that rises to just what is late', roomy, { latencyMs: 140 }, { served: 0.95, load: 1.05 }],
    ['a hang near the deadline', near, { hangs: true }, { served: 0.85, load: 0.2 }],
    ['a rush near the deadline', { ...near, rate: 30 }, { rate: 400 }, { served: 0.98, load: 1.01 }],
  ])(
    '%s',
    (_, normal, trouble, goal) => meetsItsGoal({ normal, trouble, goal, deadlineMs: 1000, seconds: [3, 15, 5] }),
    120_000,
  );
});

describe('with its default deadline of 10 s, it finds an overload when calls are ended after 1 s', () => {
  const outage = standardOutages().find(({ name }) => name === 'loses most workers');
  const nested = (outer, inner) => ({
    execute: (attempt) => outer.execute(({ signal }) => inner.execute(attempt, { signal })),
  });

  it.each([
    ['by their caller', 1000, (limit, guard) => nested(limit, guard)],
    ['by their client', 10_000, (limit, guard) => nested(guard, limit)],
  ])(
    '%s',
    async (_, deadlineMs, join) => {
      const protect = (environment) =>
        join(new TimeLimiter('t', { timeoutDuration: '1s' }, environment), new Adaptive('a', {}, environment));
      expect((await simulate({ ...outage, deadlineMs }, protect, seed)).served).toBeGreaterThan(0.85);
    },
    120_000,
  );
});

it('finds an overload when callers abort with a signal that does not say when', async () => {
  const outage = standardOutages({ rate: 100 }).find(({ name }) => name === 'loses most workers');
  const protect = (environment) => {
    const guard = new Adaptive('a', {}, environment);
    return {
      execute(attempt) {
        const controller = new AbortController();
        const timer = environment.clock.setTimer(() => controller.abort(), 900);
        return guard.execute(attempt, { signal: controller.signal }).finally(() => timer.cancel());
      },
    };
  };
  expect((await simulate(outage, protect, seed)).served).toBeGreaterThan(0.85);
}, 120_000);

describe('it answers as many calls as a time limit', () => {
  const roomy = { workers: 1000, latencyMs: 40 };
  const hang = { trouble: { hangs: true }, seconds: [60, 5, 200] };
  const tenant = (poison) => ({
    normal: { ...roomy, rate: 30, poison, poisonStatus: 429 },
    trouble: {},
    seconds: [0, 200, 0],
  });

  it.each([
    [
      'after a hang of a slow upstream that is seldom called',
      { ...hang, normal: { ...roomy, rate: 4, latencyMs: 600 } },
    ],
    [
      'from an upstream that often misses the deadline',
      { normal: { ...roomy, rate: 2, latencyMs: 850 }, trouble: {}, seconds: [0, 600, 0] },
    ],
    ['beside a throttled tenant with 30% of the calls', tenant(0.3)],
    ['beside one with half of them', tenant(0.5)],
  ])(
    '%s',
    async (_, conditions) => {
      const scenario = { ...conditions, deadlineMs: 1000 };
      const control = await simulate(
        scenario,
        (environment) => new TimeLimiter('t', { timeoutDuration: 1000 }, environment),
        seed,
      );
      expect((await simulate(scenario, adaptive, seed)).served).toBeGreaterThan(control.served - 0.03);
    },
    120_000,
  );
});
