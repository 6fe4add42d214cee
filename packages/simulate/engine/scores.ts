import { isTroubled } from './course.js';
import type { Plan } from './plan.js';

/** What happened to the callers and to the upstream, from the start of the trouble to the end of the run. */
export interface Scores {
  /**
   * Answers within the deadline, over what an all-knowing caller could get while sending at most 1.2 times
   * what it is asked. Queues and heavier retrying can lift it past 1.
   */
  readonly served: number;
  /** Attempts sent for each call made, during the trouble. */
  readonly load: number;
  /** The median time of the answers to calls made during the trouble, late ones included. 0 if there was none. */
  readonly medianMs: number;
  /** 99% of calls ended within this time, one way or another. Infinity if over 1% outlasted the run. */
  readonly p99Ms: number;
  /** From the end of the trouble until calls were answered about as often as before it. Infinity if they never were. */
  readonly recoveryMs: number;
  /** The run in equal steps, the first phase included. */
  readonly timeline: readonly Moment[];
}

/** One step of a run. A call belongs to the step in which it was made. */
export interface Moment {
  readonly startMs: number;
  /** Calls a second. */
  readonly asked: number;
  /** Calls a second that were answered within the deadline. */
  readonly answered: number;
  /** Attempts a second that went to the upstream. */
  readonly sent: number;
  /** The median time until these calls ended, one way or another. 0 if there was no call. */
  readonly waitMs: number;
}

/** What a policy should reach in a scenario. */
export interface Goal {
  /** At least. */
  readonly served: number;
  /** At most. */
  readonly load: number;
  /** At most. @default no limit */
  readonly medianMs?: number;
}

/** Whether the scores reach every part of the goal. */
export function meetsGoal(scores: Scores, goal: Goal): boolean {
  return scores.served >= goal.served && scores.load <= goal.load && scores.medianMs <= (goal.medianMs ?? Infinity);
}

export interface CallRecord {
  readonly madeAt: number;
  /** The chance that an all-knowing caller would get it answered. */
  readonly attainable: number;
  /** Infinity until the call ends. */
  waitMs: number;
  answered: boolean;
}

const MOST_STEPS = 70;
const FEWEST_STEPS = 14;
const CALLS_PER_STEP = 20;

/** Service counts as back while calls are answered this often, compared with the first phase. */
const RECOVERED = 0.8;
/** Fewer good calls at the very end of a run may be a breaker's probes, or luck. */
const SHOWS_RECOVERY = { calls: 12, shareOfPhase: 0.1 };

function quantile(calls: readonly CallRecord[], share: number): number {
  const waits = new Float64Array(calls.length);
  calls.forEach((call, index) => (waits[index] = call.waitMs));
  return waits.sort()[Math.floor(share * waits.length)] ?? 0;
}

/** Equal chances are multiplied, because adding them one by one would gather rounding errors. */
function attainableAnswers(calls: readonly CallRecord[]): number {
  const counts = new Map<number, number>();
  for (const { attainable } of calls) counts.set(attainable, (counts.get(attainable) ?? 0) + 1);
  return [...counts].reduce((sum, [chance, count]) => sum + count * chance, 0);
}

/** Notes each call and attempt of a run, and scores them at its end. */
export class Scorecard {
  private attemptsInTrouble = 0;
  private readonly calls: CallRecord[] = [];
  private readonly attemptsByStep: number[];
  private readonly stepMs: number;

  constructor(private readonly plan: Plan) {
    // A multiple of 7 steps puts the edges of the usual phases, 2 : 3 : 2, between two steps.
    const steps = Math.min(MOST_STEPS, Math.max(FEWEST_STEPS, 7 * Math.floor(plan.expectedCalls / CALLS_PER_STEP / 7)));
    this.attemptsByStep = new Array<number>(steps).fill(0);
    this.stepMs = plan.callsEnd / steps;
  }

  noteCall(madeAt: number, attainable: number): CallRecord {
    const call = { madeAt, attainable, waitMs: Infinity, answered: false };
    this.calls.push(call);
    return call;
  }

  noteAttempt(time: number): void {
    if (isTroubled(this.plan, time)) this.attemptsInTrouble++;
    const step = Math.floor(time / this.stepMs);
    if (step < this.attemptsByStep.length) this.attemptsByStep[step]!++;
  }

  scores(): Scores {
    const { plan } = this;
    const scored = this.calls.filter((call) => call.madeAt >= plan.troubleStarts);
    const troubled = scored.filter((call) => call.madeAt < plan.troubleEnds);
    const after = scored.slice(troubled.length);
    const attainable = attainableAnswers(troubled) + attainableAnswers(after);
    const answers = troubled.filter((call) => call.answered);
    return {
      served: attainable > 0 ? this.countInTime(scored) / attainable : 1,
      load: this.attemptsInTrouble / Math.max(troubled.length, 1),
      medianMs: quantile(answers, 0.5),
      p99Ms: quantile(scored, 0.99),
      recoveryMs: this.recoveryMs(this.calls.slice(0, this.calls.length - scored.length), after),
      timeline: this.timeline(),
    };
  }

  private inTime(call: CallRecord): boolean {
    return call.answered && call.waitMs <= this.plan.deadlineMs;
  }

  private countInTime(calls: readonly CallRecord[]): number {
    return calls.reduce((count, call) => count + Number(this.inTime(call)), 0);
  }

  /** Finds the call from which the rest of the run does best against the bar, so that a brief lull does not count. */
  private recoveryMs(before: readonly CallRecord[], after: readonly CallRecord[]): number {
    const bar = RECOVERED * (before.length > 0 ? this.countInTime(before) / before.length : 1);
    let [lead, bestLead, first] = [0, 0, after.length];
    for (let index = after.length - 1; index >= 0; index--) {
      lead += Number(this.inTime(after[index]!)) - bar;
      if (lead > bestLead) [bestLead, first] = [lead, index];
    }
    if (first === 0) return after.length > 0 ? 0 : Infinity;
    const fewest = Math.max(SHOWS_RECOVERY.calls, SHOWS_RECOVERY.shareOfPhase * after.length);
    return after.length - first < fewest ? Infinity : after[first]!.madeAt - this.plan.troubleEnds;
  }

  private timeline(): Moment[] {
    const steps = this.attemptsByStep.map((): CallRecord[] => []);
    for (const call of this.calls) steps[Math.floor(call.madeAt / this.stepMs)]?.push(call);
    const perSecond = 1000 / this.stepMs;
    return steps.map((calls, step) => ({
      startMs: step * this.stepMs,
      asked: calls.length * perSecond,
      answered: this.countInTime(calls) * perSecond,
      sent: this.attemptsByStep[step]! * perSecond,
      waitMs: quantile(calls, 0.5),
    }));
  }
}
