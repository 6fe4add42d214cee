// For other seeds: PROPERTY_SEED=7 npm run jest -- test/adaptive
import { describe, expect, it } from '@jest/globals';
import { Adaptive } from 'nestjs-seawall/core';
import { meetsGoal, simulate, standardOutages } from 'nestjs-seawall/simulate';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const adaptive = (environment, deadline) => new Adaptive('a', { deadline, idempotent: true }, environment);

async function meetsItsGoal(outage) {
  const { timeline, ...scores } = await simulate(outage, adaptive, seed);
  expect({ ...scores, met: meetsGoal(scores, outage.goal) }).toMatchObject({ met: true });
}

describe('with only a deadline and idempotent, Adaptive meets the goal of', () => {
  for (const outage of standardOutages()) it(outage.name, () => meetsItsGoal(outage), 120_000);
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
