import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { median } from './rounds.js';

const BURST_MS = 80;
const WARM_UP_BURSTS = 6;
const BURSTS = 10;

/** In a process that `inTurns` started: runs `batch` for one burst each time that it is asked. */
export function takeTurns(batch) {
  process.on('message', async () => {
    const start = performance.now();
    let calls = 0;
    while (performance.now() - start < BURST_MS) calls += await batch();
    // Libraries that tidy up from timers get to do so, and pay for it.
    await nextTurn();
    process.send(((performance.now() - start) * 1e6) / calls);
  });
  process.on('disconnect', () => process.exit());
  process.send('ready');
}

const answerOf = async (child) => (await once(child, 'message'))[0];

/**
 * Gives each case a process, so that none shapes another's compiled code, and has them take short turns, so that a
 * slow spell of the machine hits all alike. Each round has new processes. Returns a case's median nanoseconds a call.
 */
export async function inTurns(script, cases, rounds) {
  const samples = new Map(cases.map((name) => [name, []]));
  for (let round = 1; round <= rounds; round++) {
    process.stderr.write(`round ${round} of ${rounds}\n`);
    const children = new Map();
    for (const name of cases) {
      children.set(
        name,
        fork(script, [name]).on('exit', (code) => assert.equal(code, 0, `${name} failed`)),
      );
      await answerOf(children.get(name));
    }
    for (let burst = -WARM_UP_BURSTS; burst < BURSTS; burst++) {
      for (const [name, child] of children) {
        child.send('go');
        const ns = await answerOf(child);
        if (burst >= 0) samples.get(name).push(ns);
      }
    }
    for (const child of children.values()) child.disconnect();
  }
  return (name) => median(samples.get(name));
}
