// Keeps the sample app under load while its cast service resets connections, hangs and recovers: once
// with its policies, once without. All of it is on loopback. Exits with 1 if, with the policies, a request
// goes unanswered or the app does not recover.
// Usage: npm run soak -- [--rate requests-a-second] [--rounds n]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { shortFilm } from '../../sample-app/dist/films/films.service.js';
import { CastServer } from '../../sample-app/dist/playground/cast-server.js';
import { DEADLINE_MS, sendLoad } from './load.js';

// A recovery has to outlast the breaker's 5 s in the open state.
const ROUND = [
  { name: 'healthy', mode: 'healthy', seconds: 2 },
  { name: 'resets connections', mode: 'down', seconds: 6 },
  { name: 'recovers from resets', mode: 'healthy', seconds: 8 },
  { name: 'hangs for 5 s', mode: 'slow', seconds: 6 },
  { name: 'recovers from hanging', mode: 'healthy', seconds: 8 },
];
const WARM_UP_SECONDS = 3;
const MOST = { rate: 2000, rounds: 20 };

const { values } = parseArgs({
  options: { rate: { type: 'string', default: '200' }, rounds: { type: 'string', default: '4' } },
});
const [rate, rounds] = Object.entries(MOST).map(([name, most]) => {
  const value = Number(values[name]);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  console.error(`--${name} takes a whole number from 1 to ${most}, but got "${values[name]}".`);
  process.exit(2);
});

async function soak(policies) {
  const cast = await CastServer.start();
  const app = fork(new URL('app.js', import.meta.url), [cast.url, policies], { execArgv: ['--expose-gc'] });
  const died = (code, signal) => {
    throw new Error(`The application ended during the run, with ${code ?? signal}.`);
  };
  app.on('exit', died);
  const reply = async () => (await once(app, 'message', { signal: AbortSignal.timeout(60_000) }))[0];
  const origin = await reply();
  let visitors = 0;
  // Calls for one film would merge in the cache.
  const url = () => `${origin}/films/${shortFilm(visitors++)}`;
  // Unmeasured and gentle: a cold process at the full rate would begin with a backlog.
  await Promise.all(await sendLoad(url, Math.ceil(rate / 4), WARM_UP_SECONDS));

  const phases = ROUND.map((phase) => ({ ...phase, outcomes: [], upstream: 0, mostOpen: 0 }));
  const heaps = [];
  let recovered = true;
  for (let round = 1; round <= rounds; round++) {
    console.error(`Policies ${policies}: round ${round} of ${rounds}`);
    const sent = [];
    for (const phase of phases) {
      cast.mode = phase.mode;
      const before = cast.requests;
      sent.push(await sendLoad(url, rate, phase.seconds, () => (phase.mostOpen = Math.max(phase.mostOpen, cast.open))));
      phase.upstream += cast.requests - before;
    }
    for (const [i, phase] of phases.entries()) {
      const outcomes = await Promise.all(sent[i]);
      phase.outcomes.push(...outcomes);
      if (phase.mode === 'healthy') recovered &&= outcomes.slice(-rate).some(({ live }) => live);
    }
    app.send('heap');
    heaps.push(await reply());
  }
  app.off('exit', died).disconnect();
  cast.close();
  return { label: policies, phases, heaps, recovered };
}

const whole = (number) => Math.round(number).toLocaleString('en-US');
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;
const failuresOf = (outcomes) => outcomes.flatMap(({ failure }) => failure ?? []);

function printTable(header, rows) {
  for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
  console.log();
}

function figuresOf({ outcomes, upstream, mostOpen }) {
  const times = outcomes.flatMap(({ ms }) => ms ?? []).sort((a, b) => a - b);
  const percentile = (share) => (times.length > 0 ? `${whole(times[Math.floor(times.length * share)])} ms` : 'none');
  const live = `${whole((100 * outcomes.filter((each) => each.live).length) / outcomes.length)}%`;
  const counts = [outcomes.length, failuresOf(outcomes).length].map(whole);
  return [...counts, live, percentile(0.5), percentile(0.99), whole(upstream), whole(mostOpen)];
}

const runs = [await soak('on'), await soak('off')];

const seconds = rounds * ROUND.reduce((sum, phase) => sum + phase.seconds, 0);
console.log(
  `${rate} requests a second for ${seconds} s. Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, load average ${loadavg()[1].toFixed(1)}.\n`,
);
printTable(
  ['Upstream', 'Policies', 'Requests', 'Unanswered', 'Live', 'Median', 'p99', 'Sent upstream', 'Most open upstream'],
  ROUND.flatMap(({ name }, i) => runs.map(({ label, phases }) => [name, label, ...figuresOf(phases[i])])),
);
printTable(
  ['Policies', 'Heap after each round', 'Growth since the first'],
  runs.map(({ label, heaps }) => [label, heaps.map(megabytes).join(', '), megabytes(heaps.at(-1) - heaps[0])]),
);

const failures = failuresOf(runs[0].phases.flatMap(({ outcomes }) => outcomes));
if (failures.length > 0) {
  console.error(
    `${failures.length} requests had no answer within ${DEADLINE_MS} ms: ${[...new Set(failures)].join(', ')}.`,
  );
}
if (!runs[0].recovered)
  console.error('The application was still answering from fallbacks at the end of a healthy phase.');
process.exitCode = failures.length === 0 && runs[0].recovered ? 0 : 1;
