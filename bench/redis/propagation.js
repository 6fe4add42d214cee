import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CircuitBreaker, replica } from './replica.js';

const WATCHERS = 3;

/** Milliseconds from a breaker opening on a failure here until the last of three other processes has it open. */
export async function propagationTimes(server, samples) {
  const prefix = randomUUID();
  const { store, close } = await replica(server.port, prefix);
  const breaker = new CircuitBreaker('bench', { shared: true, slidingWindowSize: 1 }, { store });
  const watchers = Array.from({ length: WATCHERS }, () =>
    fork(new URL('watcher.js', import.meta.url), [server.port, prefix]),
  );
  const news = async () => (await Promise.all(watchers.map((each) => once(each, 'message')))).flatMap(([at]) => at);
  let movedAt;
  breaker.events.onStateTransition(() => (movedAt = Number(process.hrtime.bigint()) / 1e6));
  await news();
  const times = [];
  while (times.length < samples) {
    // Spreads the openings over the others' polling interval.
    await sleep(Math.random() * 100);
    breaker.onError(1, new Error('down'));
    times.push(Math.max(...(await news())) - movedAt);
    breaker.transitionTo('CLOSED');
    await news();
  }
  for (const watcher of watchers) watcher.disconnect();
  await close();
  return times;
}
