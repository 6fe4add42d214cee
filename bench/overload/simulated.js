// Sets Adaptive beside a time limit alone in the simulator: in the hard outages, and in random mixtures of callers and troubles.
// Usage: npm run build && node bench/overload/simulated.js [outages] [mixtures] [--seed 1] [--runs 300] [--only 17] [--json]
// The outages take that seed and the next two. `--only` plays one mixture, and prints its scenario.
// With `node --import tsx` it plays the sources, and needs no build.
import { parseArgs } from 'node:util';
import { judgeMixtures, judgeOutages } from '../../test/adaptive/contest.js';
import { printTable } from '../harness/table.js';

const PARTS = ['outages', 'mixtures'];
const WORST_SHOWN = 10;

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function readArguments() {
  const number = { type: 'string' };
  const options = { seed: number, runs: number, only: number, json: { type: 'boolean' } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
function wholeNumber(flag, usual, least) {
  const value = Number(values[flag] ?? usual);
  if (Number.isInteger(value) && value >= least && value <= 2 ** 31) return value;
  return refuse(`--${flag} must be a whole number from ${least} to ${2 ** 31}, but is ${values[flag]}.`);
}
if (!positionals.every((part) => PARTS.includes(part))) refuse(`The parts are: ${PARTS.join(', ')}.`);
const alone = values.only !== undefined;
const parts = alone ? ['mixtures'] : positionals.length > 0 ? positionals : PARTS;
const seed = wholeNumber('seed', 1, 0);
const indexes = alone ? [wholeNumber('only', 0, 0)] : [...Array(wholeNumber('runs', 300, 1)).keys()];

const share = (value) => value.toFixed(3);

function printOutages(verdicts) {
  printTable(
    `${verdicts[0].played} hard outages`,
    ['Policy', 'Seed', 'Goals met', 'Worse than a time limit'],
    verdicts.map(({ policy, seed, met, harmed }) => [policy, seed, met, harmed.length]),
  );
  const misses = verdicts
    .filter(({ policy }) => policy.startsWith('Adaptive'))
    .flatMap(({ seed, missed }) => missed.map((miss) => ({ seed, ...miss })))
    .sort((a, b) => a.name.localeCompare(b.name) || a.policy.localeCompare(b.policy));
  printTable(
    'Goals that Adaptive missed',
    ['Outage', 'Policy', 'Seed', 'Served', 'Goal', 'Time limit', 'Load', 'Goal'],
    misses.map(({ name, policy, seed, served, load, goal, control }) => [
      ...[name, policy, seed],
      ...[served, goal.served, control, load, goal.load].map(share),
    ]),
  );
}

function printCases(title, cases) {
  printTable(
    title,
    ['Mixture', 'Caller and troubles', 'Served', 'Time limit', 'Load'],
    cases.map(({ index, name, served, control, load }) => [index, name, ...[served, control, load].map(share)]),
  );
}

function printMixtures(verdicts) {
  printTable(
    `${verdicts[0].played} random mixtures, seed ${seed}`,
    ['Policy', 'Mean served', 'The same, capped at 1', '0.02 behind a time limit', '0.1 behind'],
    verdicts.map(({ policy, meanServed, meanCapped, behind, farBehind }) => [
      policy,
      share(meanServed),
      share(meanCapped),
      behind.length,
      farBehind.length,
    ]),
  );
  for (const { policy, behind, leastServed } of verdicts.slice(1)) {
    if (behind.length > 0) printCases(`${policy}: furthest behind`, behind.slice(0, WORST_SHOWN));
    printCases(`${policy}: least served`, leastServed);
  }
  if (alone) console.log(`\n${JSON.stringify(verdicts[0].leastServed[0].scenario)}`);
}

const outages = parts.includes('outages') ? await judgeOutages([seed, seed + 1, seed + 2]) : undefined;
const mixtures = parts.includes('mixtures') ? await judgeMixtures(seed, indexes) : undefined;
if (values.json) console.log(JSON.stringify({ outages, mixtures }));
else {
  if (outages) printOutages(outages);
  if (mixtures) printMixtures(mixtures);
}
