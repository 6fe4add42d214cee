import { Agent, get } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** A request counts as unanswered if it fails, or has no whole 200 response after this long. */
export const DEADLINE_MS = 15_000;

// Its timeout closes an idle connection before the server does, so that no request is lost to that race.
const agent = new Agent({ keepAlive: true, timeout: 2000 });

async function visit(url) {
  const start = performance.now();
  try {
    const response = await new Promise((resolve, reject) => {
      get(url, { agent, signal: AbortSignal.timeout(DEADLINE_MS) }, resolve).on('error', reject);
    });
    const { cast } = await json(response);
    if (response.statusCode !== 200) return { failure: `status ${response.statusCode}` };
    return { live: cast.source === 'live', ms: performance.now() - start };
  } catch (error) {
    return { failure: error.code ?? error.message };
  }
}

/**
 * Sends `rate` requests a second however slowly they are answered, as independent visitors do.
 * It returns when the last has been sent, with a promise for the outcome of each.
 */
export async function sendLoad(nextUrl, rate, seconds, onTick) {
  const start = performance.now();
  const visits = [];
  while (visits.length < rate * seconds) {
    await sleep(5);
    const due = Math.min((performance.now() - start) / 1000, seconds) * rate;
    while (visits.length < due) visits.push(visit(nextUrl()));
    onTick?.();
  }
  return visits;
}
