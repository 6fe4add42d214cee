import { expect, it } from '@jest/globals';
import { meetsGoal, simulate, standardOutages, unprotected } from 'nestjs-seawall/simulate';

const byName = (traffic) => Object.fromEntries(standardOutages(traffic).map((outage) => [outage.name, outage]));

it('has twenty outages at 200 calls a second, 40 ms and a deadline of 1 s', () => {
  const outages = byName();
  expect(Object.keys(outages)).toHaveLength(20);
  expect(outages).toEqual(byName({ rate: 200, latency: '40ms', deadline: '1s' }));
  expect(outages['loses most workers']).toMatchObject({
    normal: { rate: 200, workers: 20, latencyMs: 40 },
    trouble: { workers: 4, latencyMs: 40 },
    seconds: [20, 30, 20],
    goal: { served: 0.95, load: 0.6, medianMs: 300 },
  });
  expect(outages['overload, slow API']).toMatchObject({
    normal: { rate: 50, workers: 200, latencyMs: 2000 },
    trouble: { workers: 40 },
    deadlineMs: 15_000,
    seconds: [60, 240, 120],
  });
});

it.each([
  [0.5, '20s'],
  [10, '40ms'],
  [20_000, '2ms'],
])('keeps the healthy one healthy and the overload an overload at %d calls a second of %s', async (rate, latency) => {
  const outages = byName({ rate, latency });
  expect(meetsGoal(await simulate(outages.healthy, unprotected), outages.healthy.goal)).toBe(true);
  const overload = await simulate(outages['loses most workers'], unprotected);
  expect(overload.medianMs).toBeGreaterThan(10 * outages.healthy.normal.latencyMs);
});

it('leaves out the overloads that a few quick calls cannot cause', () => {
  const names = Object.keys(byName({ rate: 0.5, latency: '40ms' }));
  expect(names).toContain('down');
  expect(names).not.toContain('loses most workers');
});

it('asks for no more than a healthy upstream can answer within a tight deadline', async () => {
  const { healthy } = byName({ rate: 20, latency: 600, deadline: 1000 });
  expect(healthy.goal.served).toBeCloseTo((await simulate(healthy, unprotected)).served, 1);
  expect(healthy.goal.served).toBeLessThan(0.98);
});

it.each([
  [{ rate: 0 }, /rate must be from 0.01 to 50,000 calls a second, but is 0/],
  [{ rate: '200' }, /rate must be/],
  [{ latency: 'quick' }, /latency must be a time from 0.1ms to 10m, but is 'quick'/],
  [{ latency: '2s', deadline: '1s' }, /deadline must be a time from 2.5 s/],
  [{ rate: 20_000, latency: '2s' }, /the rate can be at most 2,857 calls a second/],
])('refuses %j', (traffic, message) => {
  expect(() => standardOutages(traffic)).toThrow(message);
});
