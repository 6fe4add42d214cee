import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Visitors come at random, however slowly they are answered. Resolves when the last has been sent, with a promise
 * for each: of its times if it was answered, and of undefined if not.
 */
export async function visits(call, rate, seconds, random = Math.random) {
  const start = performance.now();
  const outcomes = [];
  for (let at = 0; at < seconds * 1000; at -= (Math.log(1 - random()) * 1000) / rate) {
    if (start + at > performance.now()) await sleep(start + at - performance.now());
    const sentAt = performance.now();
    const answered = () => ({ ms: performance.now() - sentAt, afterMs: performance.now() - start });
    outcomes.push(call(outcomes.length).then(answered, () => undefined));
  }
  return outcomes;
}
