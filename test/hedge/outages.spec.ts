import { expect, it } from '@jest/globals';
import { Hedge } from 'nestjs-seawall/core';
import { simulate, unprotected } from 'nestjs-seawall/simulate';

const api = { rate: 200, workers: 20, latencyMs: 40 };
const brief = { deadlineMs: 1000, seconds: [3, 10, 1] };
const hedging = (options) => (environment) => new Hedge('h', options, environment);

it('cuts the 99th percentile from seconds to under 250 ms when 2% of calls are slow, for at most 8% more attempts', async () => {
  const scenario = { ...brief, normal: { ...api, workers: 500 }, trouble: { tail: 0.02, tailMs: 5000 } };
  const { p99Ms, load } = await simulate(scenario, hedging({}), 1);
  expect(p99Ms).toBeLessThan(250);
  expect(load).toBeLessThanOrEqual(1.08);
  expect((await simulate(scenario, unprotected, 1)).p99Ms).toBeGreaterThan(2000);
}, 60_000);

it.each([{}, { delay: 60, maxHedges: 3 }])(
  'with %j sends an overloaded upstream at most 12% more',
  async (options) => {
    const { load } = await simulate({ ...brief, normal: api, trouble: { workers: 4 } }, hedging(options), 1);
    expect(load).toBeLessThanOrEqual(1.12);
  },
  60_000,
);
