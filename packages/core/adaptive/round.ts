import type { Attempt, Outcome } from './attempt.js';

/** What a round showed: answers as quick as usual, slower but in time, nearly all late or turned away, or failures at its busiest. */
export type Verdict = 'quick' | 'slower' | 'late' | 'crowded';

export interface RoundRules {
  /** How many attempts must show a latency. */
  readonly size: number;
  /** It takes attempts for at least this long. */
  readonly spanMs: number;
  readonly quickMs: number;
  readonly lateMs: number;
  /** It waits for its late attempts to end, to learn how late they are. */
  readonly patient: boolean;
}

/** In standard errors: how much busier the failures must have been for it not to be chance. */
const SIGNIFICANT = 3;

/**
 * Attempts that began one after another, judged together. They are picked as they begin, since those that end
 * first are the quick ones. An attempt that is still running can already be late.
 */
export class Round {
  /** The most attempts in flight as one of these began. */
  peak = 0;
  private begun = 0;
  private firstNumber = 0;
  private lastNumber = 0;
  /** The latest attempt, in this round or after it, that was answered quickly. */
  private lastQuickNumber = 0;
  private firstAt = 0;
  private lastAt = 0;
  private spanMs: number;
  /** Those that showed a latency, and those that ended without one. */
  private timed = 0;
  private untimed = 0;
  private unanswered = 0;
  /** Failures that came too soon for any work to have been done. */
  private turnedAway = 0;
  private totalMs = 0;
  private quick = 0;
  private inTime = 0;
  /** How many were in flight as each began: sums over the answered and the failed ones. */
  private readonly crowd = { count: 0, sum: 0, squares: 0, failed: 0, failedSum: 0 };

  constructor(readonly rules: RoundRules) {
    this.spanMs = rules.patient ? Infinity : rules.spanMs;
  }

  get meanMs(): number {
    return this.totalMs / this.timed;
  }

  /** The share of its attempts that took long and brought no answer, as those that time out do. */
  get timedOutShare(): number {
    return this.unanswered / this.timed;
  }

  /** Whether many of its attempts were turned away at the door, as by a server whose queue is full. */
  get manyTurnedAway(): boolean {
    return this.turnedAway >= Math.max(this.begun / 4, 3);
  }

  /** How many attempts were in flight, on average, as one of its failures began. */
  get crowdAtFailures(): number {
    return this.crowd.failedSum / this.crowd.failed;
  }

  /** Takes the attempt if it still needs some. */
  join(attempt: Attempt): void {
    if (!this.taking) return;
    if (this.begun === 0) [this.firstAt, this.firstNumber] = [attempt.startedAt, attempt.number];
    this.begun++;
    this.lastAt = attempt.startedAt;
    this.peak = Math.max(this.peak, attempt.crowd + 1);
    this.lastNumber = attempt.number;
    attempt.round = this;
    attempt.unqueued = this.rules.patient;
  }

  /** Hears of every attempt that ends, its own or not. */
  record({ number, round, crowd: others }: Attempt, outcome: Outcome, ms: number): void {
    const { crowd, rules } = this;
    if (outcome === 'answered' && ms <= rules.quickMs) this.lastQuickNumber = Math.max(this.lastQuickNumber, number);
    if (round !== this) return;
    if (outcome === 'answered' || outcome === 'failed') {
      crowd.count++;
      crowd.sum += others;
      crowd.squares += others * others;
    }
    if (outcome === 'failed') {
      if (ms < rules.spanMs / 2) this.turnedAway++;
      crowd.failed++;
      crowd.failedSum += others;
    }
    // A quick failure says nothing about the queue, but whatever took long stood in it.
    if (outcome !== 'answered' && (ms <= rules.lateMs || outcome === 'unobserved')) {
      this.untimed++;
      return;
    }
    // A patient round goes on until an attempt has begun after the first came back.
    if (this.timed++ === 0 && rules.patient) this.spanMs = Math.max(ms, rules.spanMs);
    this.totalMs += ms;
    if (outcome !== 'answered') this.unanswered++;
    if (ms <= rules.lateMs) this.inTime++;
    if (ms <= rules.quickMs) this.quick++;
  }

  verdict(now: number): Verdict | undefined {
    if (this.taking) return undefined;
    const judged = this.begun - this.untimed;
    // A few stragglers must not hold the verdict up.
    const mostEnded = this.timed >= 0.75 * judged;
    const allOverdue = now > this.lastAt + this.rules.lateMs;
    // A queue delays every call. If a later one was quick, some of the calls hang, and fewer calls would not help.
    const overtaken = this.lastQuickNumber > (this.firstNumber + this.lastNumber) / 2;
    if (this.inTime <= Math.max((judged - 4) / 4, 0) && !overtaken) {
      return allOverdue && (mostEnded || !this.rules.patient) ? 'late' : undefined;
    }
    if (!mostEnded && !allOverdue) return undefined;
    if (this.failsWhenCrowded) return 'crowded';
    if (this.quick >= Math.max(this.inTime / 2, judged / 4)) return 'quick';
    // A short queue cannot make calls late. It makes them slower, and turns the rest away.
    return this.manyTurnedAway ? 'late' : 'slower';
  }

  private get taking(): boolean {
    return this.begun - this.untimed < this.rules.size || this.lastAt - this.firstAt < this.spanMs;
  }

  /** A full server refuses the attempts that find the most others in flight. A faulty one fails any of them. */
  private get failsWhenCrowded(): boolean {
    const { count, sum, squares, failed, failedSum } = this.crowd;
    if (failed < 3 || failed === count) return false;
    const mean = sum / count;
    const variance = squares / count - mean * mean;
    const standardError = Math.sqrt((variance * (count - failed)) / (failed * count));
    return failedSum / failed - mean > SIGNIFICANT * standardError;
  }
}
