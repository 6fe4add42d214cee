import { CallFrame, describeValue, Executor, hasMethod, propertyOf, type Clock } from '../../core/index.js';
import { Callers, type MakeCall } from './callers.js';
import { Course } from './course.js';
import { pausedClock, whenAwake } from './pause.js';
import { planOf, type Plan } from './plan.js';
import { randomStream, STREAMS } from './random.js';
import { Rivals } from './rivals.js';
import type { Scenario } from './scenario.js';
import { Scorecard, type Scores } from './scores.js';
import { Upstream, type Reply } from './upstream.js';
import { VirtualClock } from './virtual-clock.js';

/** Any policy of this library, or one of your own. A call counts as answered if `execute` resolves. */
export interface SimulatedPolicy {
  execute(attempt: (context?: { readonly signal?: AbortSignal | undefined }) => Promise<unknown>): PromiseLike<unknown>;
}

/** Makes one replica's policy, which must take all its time and randomness from `environment`. */
export type PolicyFactory = (
  environment: { readonly clock: Clock; readonly random: () => number },
  deadlineMs: number,
) => SimulatedPolicy;

/** Sends every call straight to the upstream. */
export const unprotected: PolicyFactory = () => ({ execute: (attempt) => attempt() });

/** The policy retried, or set timers, so often that the run was given up. */
export class RunawayError extends Error {
  override readonly name = 'RunawayError';
}

/** A call takes one timer, and each attempt about two more. */
const MOST_TIMERS_PER_CALL = 25;
const SPARE_TIMERS = 20_000;

/** Calls back when the attempt's signal aborts. False if it has already. */
function heedAbort(context: { readonly signal?: AbortSignal | undefined }, abort: (reason: unknown) => void): boolean {
  // A frame can say the same without making a signal, which would cost as much as the rest of the call.
  if (context instanceof CallFrame && !context.cancelled && !context.teardown) {
    context.teardown = () => void (context.cancellation === 'overrun' || abort(context.reason));
    return true;
  }
  const { signal } = context;
  if (signal?.aborted) abort(signal.reason);
  else signal?.addEventListener('abort', () => abort(signal.reason));
  return !signal?.aborted;
}

function replicasOf(plan: Plan, protect: PolicyFactory, clock: Clock, seed: number): SimulatedPolicy[] {
  let clockWasUsed = false;
  const policies = Array.from({ length: plan.replicas }, (_, replica) => {
    const environment = {
      get clock() {
        clockWasUsed = true;
        return clock;
      },
      random: randomStream(seed, STREAMS.firstReplica + replica),
    };
    const policy = protect(environment, plan.deadlineMs);
    if (hasMethod(policy, 'execute')) return policy;
    throw new TypeError(`The policy factory must return an object with execute(), but gave ${describeValue(policy)}.`);
  });
  if (!clockWasUsed && policies[0] instanceof Executor) {
    throw new TypeError(
      "The policy would run on real time. Give it the factory's environment: (environment) => new Retry(name, options, environment).",
    );
  }
  return policies;
}

/** Plays a scenario on a virtual clock. The same scenario, policy and seed always give the same scores. */
export async function simulate(scenario: Scenario, protect: PolicyFactory, seed = 1): Promise<Scores> {
  const plan = planOf(scenario);
  if (typeof protect !== 'function') {
    throw new TypeError(
      `simulate() takes a function that makes the policy, (environment) => policy, but got ${describeValue(protect)}.`,
    );
  }
  if (!Number.isInteger(seed) || seed < 0 || seed >= 2 ** 32) {
    throw new RangeError(`The seed must be a whole number from 0 to ${2 ** 32 - 1}, but is ${describeValue(seed)}.`);
  }
  const clock = new VirtualClock();
  const ownClock = pausedClock(clock, plan.ownPause);
  const course = new Course(plan);
  const upstream = new Upstream(plan, course, clock, randomStream(seed, STREAMS.upstream));
  const scorecard = new Scorecard(plan);
  const policies = replicasOf(plan, protect, ownClock, seed);

  const makeCall: MakeCall = (request, attainable, replica, ended) => {
    const call = scorecard.noteCall(clock.now(), attainable);
    const end = (answered: boolean): void => {
      call.answered = answered;
      call.waitMs = clock.now() - call.madeAt;
      ended();
    };
    // Like fetch, an attempt rejects as soon as its signal aborts, while the upstream works on.
    const attempt: Parameters<SimulatedPolicy['execute']>[0] = (context) =>
      new Promise((resolve, reject) => {
        if (context && !plan.ignoresSignal && !heedAbort(context, reject)) return;
        scorecard.noteAttempt(clock.now());
        const reply: Reply = (error) => (error ? reject(error) : resolve('answer'));
        upstream.receive(request, whenAwake(ownClock, reply));
      });
    policies[replica]!.execute(attempt).then(
      () => end(true),
      (error) => end(request.notFound && propertyOf(error, 'status') === 404),
    );
  };
  const callers = new Callers(plan, course, clock, seed, makeCall);
  const rivals = new Rivals(plan, course, clock, randomStream(seed, STREAMS.rivals), upstream);

  let timers = 0;
  callers.start();
  rivals.start();
  await clock.run(plan.callsEnd + plan.graceMs, () => {
    if (++timers > SPARE_TIMERS + MOST_TIMERS_PER_CALL * (plan.expectedCalls + rivals.calls)) {
      throw new RunawayError(
        `The run was stopped, because the policy used over ${MOST_TIMERS_PER_CALL} timers for each call. Limit its retries.`,
      );
    }
    return callers.finished;
  });
  return scorecard.scores();
}
