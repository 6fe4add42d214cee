import { Call, CallFrame, pipelineOf, runCall } from '../core/index.js';

/** For work that may wait for ever, and that nothing is lost by leaving: an abort rejects at once, with its reason. */
export function untilAborted<T>(signal: AbortSignal | undefined, work: () => T | PromiseLike<T>): Promise<T> {
  const frame = new CallFrame(new Call(work, undefined, undefined, undefined, []), true);
  return runCall(pipelineOf([]), frame, signal) as Promise<T>;
}
