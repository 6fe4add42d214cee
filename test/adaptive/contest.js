// Plays Adaptive beside its control, a time limit alone, and judges the results.
import { Adaptive, TimeLimiter } from 'nestjs-seawall/core';
import { meetsGoal, simulate } from 'nestjs-seawall/simulate';
import { hardOutages } from './hard-outages.js';
import { mixtureOf } from './mixtures.js';

const CONTROL = 'A time limit alone';
const POLICIES = {
  [CONTROL]: (environment, timeoutDuration) => new TimeLimiter('t', { timeoutDuration }, environment),
  Adaptive: (environment, deadline) => new Adaptive('a', { deadline }, environment),
  'Adaptive, idempotent': (environment, deadline) => new Adaptive('a', { deadline, idempotent: true }, environment),
};

/** Serving this much less than the control is harm, and misses any goal. */
const HARM = 0.01;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** One result for each policy. `behind` is how much less it served than the control. */
async function playAll(scenario, seed) {
  const results = [];
  for (const [policy, protect] of Object.entries(POLICIES)) {
    const { served, load } = await simulate(scenario, protect, seed).catch((cause) => {
      throw new Error(`${policy} did not finish with seed ${seed}: ${JSON.stringify(scenario)}`, { cause });
    });
    const control = results[0]?.served ?? served;
    results.push({ policy, served, load, control, behind: control - served });
  }
  return results;
}

const byPolicy = (results, judge) =>
  Object.keys(POLICIES).map((policy) => ({ policy, ...judge(results.filter((each) => each.policy === policy)) }));

/** A verdict for each seed and policy. */
export async function judgeOutages(seeds) {
  const verdicts = [];
  for (const seed of seeds) {
    const results = [];
    for (const { name, goal, scenario } of hardOutages) {
      for (const result of await playAll(scenario, seed)) results.push({ name, goal, ...result });
    }
    const judge = (own) => {
      const missed = own.filter((each) => each.behind > HARM || !meetsGoal({ ...each, medianMs: 0 }, each.goal));
      const harmed = own.filter((each) => each.behind > HARM);
      return { seed, played: own.length, met: own.length - missed.length, missed, harmed };
    };
    verdicts.push(...byPolicy(results, judge));
  }
  return verdicts;
}

/** A verdict for each policy. A mixture is played with its index as the seed of `simulate`. */
export async function judgeMixtures(seed, indexes) {
  const results = [];
  for (const index of indexes) {
    const mixture = mixtureOf(seed, index);
    for (const result of await playAll(mixture.scenario, index)) results.push({ index, ...mixture, ...result });
  }
  return byPolicy(results, (own) => {
    const worstFirst = own.toSorted((a, b) => b.behind - a.behind);
    return {
      played: own.length,
      meanServed: mean(own.map(({ served }) => served)),
      // Queues and retries can lift a score past 1, which must not make up for another's losses.
      meanCapped: mean(own.map(({ served }) => Math.min(served, 1))),
      farBehind: worstFirst.filter(({ behind }) => behind >= 0.1),
      behind: worstFirst.filter(({ behind }) => behind >= 0.02),
      leastServed: own.toSorted((a, b) => a.served - b.served).slice(0, 10),
    };
  });
}
