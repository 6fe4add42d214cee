// For three other seeds: PROPERTY_SEED=7 npm run jest -- test/adaptive/hard-outages
import { beforeAll, describe, expect, it } from '@jest/globals';
import { ADAPTIVE, TIMEOUT_MS, verdictsOf } from './verdicts.js';

const first = Number(process.env.PROPERTY_SEED ?? 1);
/** A rival that never backs off takes all the room that a limiter leaves. */
const MAY_HARM = ['greedy rival', 'very greedy rival'];

const told = ({ name, served, load, goal, control }) =>
  `${name}: served ${served.toFixed(3)} (goal ${goal.served}, time limit ${control.toFixed(3)}), load ${load.toFixed(3)} (goal ${goal.load})`;

let verdicts;
beforeAll(async () => void (verdicts = await verdictsOf('outages', [`--seed=${first}`])), TIMEOUT_MS);

describe.each(ADAPTIVE.flatMap((policy) => [0, 1, 2].map((step) => [policy, first + step])))(
  '%s, with seed %d,',
  (policy, seed) => {
    const verdict = () => verdicts.find((each) => each.policy === policy && each.seed === seed);

    it('meets at least 60 of the 63 goals', () => {
      const { played, met, missed } = verdict();
      expect(played).toBe(63);
      expect(met >= 60 ? [] : missed.map(told)).toEqual([]);
    });

    it('does worse than a time limit only beside greedy rivals', () => {
      const harmed = verdict().harmed.filter(({ name }) => !MAY_HARM.includes(name));
      expect(harmed.map(told)).toEqual([]);
    });
  },
);
