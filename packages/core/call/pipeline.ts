import { describeValue } from '../errors/text.js';
import { UNRECOVERED, type Stage, type Recovery, type Step } from './stage.js';
import { discard } from './discard.js';
import { followSignal, isAbortSignal } from './follow-signal.js';
import { timeLeftOn } from './time-left.js';
import type { CallFrame } from './call-frame.js';

/** The innermost step of every pipeline. */
function runBody(frame: CallFrame): Promise<unknown> {
  if (frame.cancelled) return Promise.reject(frame.reason);
  try {
    const work = frame.call.body(frame);
    return frame.race(work instanceof Promise ? work : Promise.resolve(work));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Nests `stages`, outermost first, around `inner`. Do it once, and run many calls through the result. */
export function pipelineOf(stages: readonly Stage[], inner: Step = runBody): Step {
  return stages.reduceRight<Step>((next, stage) => (frame) => stage.run(frame, next), inner);
}

/** Runs a call from start to end. With a `signal`, the frame must be cancellable. */
export function runCall(pipeline: Step, frame: CallFrame, signal?: AbortSignal): Promise<unknown> {
  if (signal === undefined) return runAndRecover(pipeline, frame);
  if (!isAbortSignal(signal)) {
    return Promise.reject(new TypeError(`The signal must be an AbortSignal, but got ${describeValue(signal)}.`));
  }
  if (signal.aborted) return Promise.reject(signal.reason);
  frame.call.caller = timeLeftOn(signal);
  const unfollow = followSignal(signal, frame);
  return runAndRecover(pipeline, frame).finally(unfollow);
}

function runAndRecover(pipeline: Step, frame: CallFrame): Promise<unknown> {
  const { call } = frame;
  const { recovery } = call;
  if (!recovery) return pipeline(frame);
  return pipeline(frame).then(
    (result) => {
      call.ended = true;
      return call.closers ? call.runClosers(false).then(() => result) : result;
    },
    (error: unknown) => recover(recovery, frame, error),
  );
}

async function recover(recovery: Recovery, frame: CallFrame, error: unknown): Promise<unknown> {
  const { call } = frame;
  let recoveryFailed = true;
  let outcome: unknown;
  try {
    if (frame.cancelled) throw frame.reason;
    const offers = call.verdict && call.verdict.thrown === error ? call.verdict.offers : [error];
    for (const offer of offers) {
      // A frame of its own keeps the fallback's signal apart from those of the attempts.
      const fallback = frame.fork();
      const pending = recovery(offer, fallback);
      if (pending === UNRECOVERED) continue;
      outcome = await fallback.race(Promise.resolve(pending));
      recoveryFailed = false;
      call.onRecovered?.();
      return outcome;
    }
    recoveryFailed = false;
    call.unrecovered = true;
    throw error;
  } catch (thrown) {
    throw (outcome = thrown);
  } finally {
    call.ended = true;
    if (call.closers) await call.runClosers(recoveryFailed);
    if (outcome !== error) discard(error, outcome);
  }
}
