import { expect, it } from '@jest/globals';
import { simulate } from 'nestjs-seawall/simulate';
import { mixtureOf } from './mixtures.js';

const mixtures = Array.from({ length: 1500 }, (_, index) => mixtureOf(1 + (index % 5), index));

it('draws only scenarios that the simulator takes, also after a trip through JSON', async () => {
  // The policy is made once the scenario has been checked, so nothing is played.
  const stop = () => {
    throw new Error('Taken');
  };
  for (const { scenario } of mixtures) {
    const printed = JSON.parse(JSON.stringify(scenario));
    expect(printed).toEqual(scenario);
    expect(await simulate(printed, stop).catch(({ message }) => message)).toBe('Taken');
  }
});

it('draws the same mixture for the same seed and number, and another for another seed', () => {
  expect(mixtureOf(1, 5)).toEqual(mixtures[5]);
  expect(mixtureOf(2, 5)).not.toEqual(mixtures[5]);
});

it('gives every caller every course in time, at scales far apart', () => {
  const pairs = mixtures.flatMap(({ name }) =>
    [...name.matchAll(/\(\w+\)/g)].map(([course]) => name.split(':')[0] + course),
  );
  expect(new Set(pairs).size).toBe(5 * 4);
  const width = (figure) => {
    const values = mixtures.map(({ scenario }) => figure(scenario)).filter((value) => value > 0);
    return Math.max(...values) / Math.min(...values);
  };
  expect(width(({ normal }) => normal.rate)).toBeGreaterThan(1000);
  expect(width(({ normal, deadlineMs }) => deadlineMs / normal.latencyMs)).toBeGreaterThan(30);
});
