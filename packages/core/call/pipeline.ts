import { describeValue } from '../errors/text.js';
import { UNRECOVERED, type Guard, type Recovery, type Step } from './call.js';
import { discard } from './discard.js';
import { followSignal, isAbortSignal } from './follow-signal.js';
import type { Scope } from './scope.js';

/** The innermost step of every pipeline. */
function runBody(scope: Scope): Promise<unknown> {
  if (scope.cancelled) return Promise.reject(scope.reason);
  try {
    const work = scope.call.body(scope);
    return scope.race(work instanceof Promise ? work : Promise.resolve(work));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Nests `guards`, outermost first, around `inner`. Do it once, and run many calls through the result. */
export function pipelineOf(guards: readonly Guard[], inner: Step = runBody): Step {
  return guards.reduceRight<Step>((next, guard) => (scope) => guard.run(scope, next), inner);
}

/** Runs a call from start to end. With a `signal`, the scope must be cancellable. */
export function runCall(pipeline: Step, scope: Scope, signal?: AbortSignal): Promise<unknown> {
  if (signal === undefined) return runAndRecover(pipeline, scope);
  if (!isAbortSignal(signal)) {
    return Promise.reject(new TypeError(`The signal must be an AbortSignal, but got ${describeValue(signal)}.`));
  }
  if (signal.aborted) return Promise.reject(signal.reason);
  const unfollow = followSignal(signal, scope);
  return runAndRecover(pipeline, scope).finally(unfollow);
}

function runAndRecover(pipeline: Step, scope: Scope): Promise<unknown> {
  const { call } = scope;
  const { recovery } = call;
  if (!recovery) return pipeline(scope);
  return pipeline(scope).then(
    (result) => {
      call.ended = true;
      return call.closers ? call.runClosers(false).then(() => result) : result;
    },
    (error: unknown) => recover(recovery, scope, error),
  );
}

async function recover(recovery: Recovery, scope: Scope, error: unknown): Promise<unknown> {
  const { call } = scope;
  let recoveryFailed = true;
  let outcome: unknown;
  try {
    if (scope.cancelled) throw scope.reason;
    const offers = call.verdict && call.verdict.thrown === error ? call.verdict.offers : [error];
    for (const offer of offers) {
      // A scope of its own keeps the fallback's signal apart from those of the attempts.
      const fallback = scope.fork();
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
