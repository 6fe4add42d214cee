import { boot } from '../support/boot.js';
import { rejectionOf } from '../support/watched-calls.js';

/** Lets all the time pass that a call could need, and settles as the call did. */
export async function finished(call, clock) {
  call.catch(() => undefined);
  await clock.advance(3_600_000);
  return call;
}

/** Subscribes, and gives a live view of what the stream has sent. */
export function observe(stream) {
  const seen = { values: [] };
  const subscription = stream.subscribe({
    next: (value) => seen.values.push(value),
    error: (error) => (seen.error = error),
    complete: () => (seen.complete = true),
  });
  return Object.defineProperty(seen, 'unsubscribe', { value: () => subscription.unsubscribe() });
}

/** The problems that stop an application from starting, each as `key: message`. */
export async function startUpProblems(metadata, options = {}) {
  const error = await rejectionOf(boot(metadata, options));
  if (!error.problems) throw error;
  return error.problems.map(({ key, message }) => `${key}: ${message}`);
}
