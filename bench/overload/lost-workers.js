// Calls an upstream process over loopback while it loses most of its workers, and later while it is down.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { median } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';
import { contenders } from './contenders.js';
import { visits } from './visits.js';

const [RATE, WORK_MS, DEADLINE_MS] = [200, 40, 1000];
const PHASES = {
  warmUp: { workers: 20, seconds: 3 },
  overload: { workers: 4, seconds: 20 },
  relief: { workers: 20, seconds: 12 },
  down: { workers: 0, seconds: 3 },
  back: { workers: 20, seconds: 12 },
};

async function play(guard) {
  const upstream = fork(new URL('upstream.js', import.meta.url), [WORK_MS]);
  const reply = async () => (await once(upstream, 'message'))[0];
  const target = { host: '127.0.0.1', port: await reply(), agent: new Agent({ keepAlive: true }) };
  const request = (signal) =>
    new Promise((resolve, reject) => get({ ...target, signal }, resolve).on('error', reject)).then(text);
  const call = guard(request, DEADLINE_MS);
  const phases = {};
  for (const [name, { workers, seconds }] of Object.entries(PHASES)) {
    upstream.send({ workers });
    phases[name] = { requestsBefore: await reply(), outcomes: await visits(call, RATE, seconds) };
  }
  for (const phase of Object.values(phases)) {
    phase.live = (await Promise.all(phase.outcomes)).filter((outcome) => outcome?.ms <= DEADLINE_MS);
  }
  upstream.disconnect();
  const { overload, relief, down, back } = phases;
  const attainable = (PHASES.overload.workers * PHASES.overload.seconds * 1000) / WORK_MS;
  return {
    served: overload.live.length / attainable,
    load: (relief.requestsBefore - overload.requestsBefore) / overload.outcomes.length,
    medianMs: median(overload.live.map(({ ms }) => ms)),
    downLoad: (back.requestsBefore - down.requestsBefore) / down.outcomes.length,
    recoveryMs: Math.min(...back.live.map(({ afterMs }) => afterMs)),
  };
}

const milliseconds = (ms) => (Number.isFinite(ms) ? `${whole(ms)} ms` : 'none');

/** False if Adaptive gets under 90% of the attainable answers, or takes over a deadline to see a recovery. */
export async function playLostWorkers(names) {
  const results = {};
  for (const name of names) {
    console.error(name);
    results[name] = await play(contenders[name]);
  }

  printTable(
    'An upstream that loses its workers',
    ['Policy', 'Served in overload', 'Load in overload', 'Median answer', 'Load while down', 'First answer once back'],
    Object.entries(results).map(([name, { served, load, medianMs, downLoad, recoveryMs }]) => [
      name,
      `${whole(100 * served)}%`,
      load.toFixed(2),
      milliseconds(medianMs),
      downLoad.toFixed(2),
      milliseconds(recoveryMs),
    ]),
  );
  const { Adaptive } = results;
  return !Adaptive || (Adaptive.served >= 0.9 && Adaptive.recoveryMs <= DEADLINE_MS);
}
