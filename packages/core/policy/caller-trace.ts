import type { Call } from '../call/call.js';

/** Room for the policies' own frames, which lie above the caller's and would use up the usual ten. */
const OWN_FRAMES = 30;

const traces = new WeakMap<Call, { stack?: unknown }>();

/**
 * Remembers where a call came from. By the time that it is refused or timed out, a timer or the
 * store may be all there is on the stack. The first trace of a call is the nearest to its caller, and stays.
 */
export function captureCaller(call: Call): void {
  if (traces.has(call)) return;
  const trace = {};
  const limit = Error.stackTraceLimit;
  // Unlike assignment, Reflect.set tolerates frozen intrinsics.
  Reflect.set(Error, 'stackTraceLimit', limit + OWN_FRAMES);
  Error.captureStackTrace(trace, captureCaller);
  Reflect.set(Error, 'stackTraceLimit', limit);
  traces.set(call, trace);
}

/** Gives `error` the frames that were captured for the call, if there are any. */
export function withCallerTrace<E extends Error>(error: E, call: Call): E {
  const stack = traces.get(call)?.stack;
  if (typeof stack === 'string') error.stack = stack.replace(/^.*/, () => `${error.name}: ${error.message}`);
  return error;
}
