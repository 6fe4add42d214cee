import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs a script in a process of its own, and returns the JSON on the last line that it printed. */
export function inOwnProcess(script, args) {
  const output = execFileSync(process.execPath, ['--expose-gc', '--no-warnings', fileURLToPath(script), ...args], {
    encoding: 'utf8',
  });
  return JSON.parse(output.trim().split('\n').at(-1));
}

/**
 * Measures every case once a round, so that a slow spell of the machine hits all of them alike.
 * Each case is the arguments for `script`, which prints a number. Returns a function that gives a case's median.
 */
export function interleaved(script, cases, rounds) {
  const samples = new Map(cases.map((args) => [args.join('\n'), []]));
  for (let round = 1; round <= rounds; round++) {
    process.stderr.write(`round ${round} of ${rounds}\n`);
    for (const args of round % 2 ? cases : cases.toReversed()) {
      samples.get(args.join('\n')).push(inOwnProcess(script, args));
    }
  }
  return (...args) => {
    const values = samples.get(args.join('\n'));
    return values && median(values);
  };
}
