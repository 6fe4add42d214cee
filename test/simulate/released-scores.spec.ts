// released-scores.json holds what version 0.2.0 scored. Users' tests rest on such figures, so it is never rewritten.
import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { simulate, standardOutages } from 'nestjs-seawall/simulate';
import { persistent, summaryOf } from './fixed-yardstick.js';

const released = JSON.parse(readFileSync(new URL('released-scores.json', import.meta.url), 'utf8'));
const outages = standardOutages({ rate: 50 });

it.each(Object.keys(released))('scores "%s" as the release did', async (name) => {
  const outage = outages.find((each) => each.name === name);
  expect(summaryOf(await simulate(outage, persistent, 7))).toBe(released[name]);
});
