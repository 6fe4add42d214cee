import { setImmediate as nextTurn } from 'node:timers/promises';

async function runFor(ms, batch) {
  const start = performance.now();
  let calls = 0;
  while (performance.now() - start < ms) {
    calls += await batch();
    // Libraries that tidy up from timers get to do so, and pay for it.
    await nextTurn();
  }
  return ((performance.now() - start) * 1e6) / calls;
}

/** Nanoseconds a call, after a warm-up. `batch` makes some calls and returns how many. */
export async function timeCalls(batch) {
  await runFor(300, batch);
  return runFor(400, batch);
}

export const oneAfterAnother =
  (call, count = 2000) =>
  async () => {
    for (let i = 0; i < count; i++) await call(i);
    return count;
  };

export const allAtOnce = (call, count) => async () => {
  await Promise.all(Array.from({ length: count }, (_, i) => call(i)));
  return count;
};
