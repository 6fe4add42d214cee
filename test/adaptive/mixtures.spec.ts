// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=2000 npm run jest -- test/adaptive/mixtures
import { beforeAll, describe, expect, it } from '@jest/globals';
import { ADAPTIVE, SCRIPT, TIMEOUT_MS, verdictsOf } from './verdicts.js';

const seed = Number(process.env.PROPERTY_SEED ?? 1);
const runs = Number(process.env.PROPERTY_RUNS ?? 300);
const timeout = Math.max(TIMEOUT_MS, 3000 * runs);

const told = ({ index, name, served, control, scenario }) =>
  `${name}: served ${served.toFixed(3)}, and a time limit ${control.toFixed(3)}.\n` +
  `  To play it again: node --import tsx ${SCRIPT} --seed ${seed} --only ${index}\n  ${JSON.stringify(scenario)}`;

function insist(holds, complaint, mixtures) {
  if (!holds) throw new Error([complaint, ...mixtures.slice(0, 10).map(told)].join('\n'));
}

let verdicts;
beforeAll(
  async () => void (verdicts = await verdictsOf('mixtures', [`--seed=${seed}`, `--runs=${runs}`], timeout)),
  timeout,
);

describe.each(ADAPTIVE)(`in ${runs} random mixtures of seed ${seed}, %s`, (policy) => {
  const verdict = () => verdicts.find((each) => each.policy === policy);

  it('is never 0.1 behind a time limit', () => {
    const { played, farBehind } = verdict();
    expect(played).toBe(runs);
    insist(farBehind.length === 0, `${farBehind.length} are, and the worst are:`, farBehind);
  });

  it('is 0.02 behind it in at most 3%', () => {
    const { behind } = verdict();
    insist(behind.length <= 0.03 * runs, `${behind.length} are, and the worst are:`, behind);
  });

  // The mean itself depends on the draw, through the mixtures in which no policy can serve much.
  it('serves over half of what a time limit loses, with no score counted as more than 1', () => {
    const { meanCapped, leastServed } = verdict();
    const control = verdicts[0].meanCapped;
    const complaint = `It serves ${meanCapped.toFixed(3)}, a time limit ${control.toFixed(3)}, and it serves least in:`;
    insist(meanCapped >= (1 + control) / 2, complaint, leastServed);
  });
});
