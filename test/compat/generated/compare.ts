import { inspect, isDeepStrictEqual } from 'node:util';
import { expect } from '@jest/globals';
import { Test } from '@nestjs/testing';
import fc from 'fast-check';
import { load, TODAY } from '../../../scripts/compat/releases.js';
import { account } from '../account.js';

const { PROPERTY_SEED, PROPERTY_RUNS } = process.env;
const MOST_SHOWN = 4;

export const SILENT = { log() {}, warn() {}, error() {} };

/** A version's built entry points. */
async function libraryOf(version) {
  return { nest: await load(version), core: await load(version, 'core'), config: await load(version, 'config') };
}

export const compile = ({ nest }, providers, options) =>
  Test.createTestingModule({ imports: [nest.ResilienceModule.forRoot({ file: [], env: {}, ...options })], providers })
    .setLogger(SILENT)
    .compile();

export const sample = (arbitrary, runs) =>
  fc.sample(arbitrary, { seed: Number(PROPERTY_SEED ?? 1), numRuns: Number(PROPERTY_RUNS ?? runs) });

/**
 * Gives each input to a release and to today's package. `play` gives an object, and today's must have each of its
 * fields with the same value. A difference is asked about `{ input, field, old, now }`.
 */
export async function expectSameOutcomes(version, inputs, play, differences) {
  const [release, today] = [await libraryOf(version), await libraryOf(TODAY)];
  const findings = [];
  for (const input of inputs) {
    const [old, now] = [await play(release, input), await play(today, input)];
    const fields = Object.keys(old).filter((field) => !isDeepStrictEqual(old[field], now[field]));
    for (const field of fields) findings.push({ input, field, old: old[field], now: now[field] });
  }
  const { unexpected, missing } = account(version, findings, differences);
  const shortest = [...new Map(unexpected.map((each) => [each.input, each])).values()]
    .map((each) => inspect(each, { depth: 8, breakLength: 200, compact: 8 }))
    .sort((a, b) => a.length - b.length);
  if (shortest.length > 0) {
    const shown = shortest.slice(0, MOST_SHOWN).join('\n\n');
    throw new Error(`${shortest.length} of ${inputs.length} inputs end differently today. The shortest:\n\n${shown}`);
  }
  // Only the usual sample is sure to show every difference.
  if (!PROPERTY_SEED && !PROPERTY_RUNS) expect(missing).toEqual([]);
}
