import type { Attempt, Outcome } from './attempt.js';
import { Round, type Verdict } from './round.js';
import { Trial } from './trial.js';
import type { UsualLatency } from './usual-latency.js';

interface Bounds {
  readonly minConcurrentCalls: number;
  readonly maxConcurrentCalls: number;
}

const ROUND_SIZE = 8;
/** A limit this many times what is in use protects nothing. */
const UNUSED = 4;
/** Rounds for which a limit stays put once the upstream has refused what was above it. */
const REST_AFTER_REFUSALS = 8;
/** Every so many cuts one goes twice as deep, to see whether the usual latency has a queue in it. */
const DEEP_CUT_EVERY = 8;

const ms = (value: number): string => `${Number(value.toPrecision(2))} ms`;

/**
 * How many attempts may be in flight. There is no limit until a round is late. Then it is cut to the rate at which
 * answers come, times the usual latency: that keeps every worker busy with nothing queued. A {@link Trial} follows.
 * If calls are quick again they were queueing, and the limit grows until they are late once more. If not, the upstream
 * is just slower: that is its usual latency now, and the limit makes room for it.
 */
export class ConcurrencyLimit {
  private learnt = Infinity;
  private trial: Trial | undefined = undefined;
  private round: Round | undefined = undefined;
  /** For the rate of answers: when the round began, and how many have come since. */
  private since = 0;
  private answers = 0;
  private cutsUntilDeep = DEEP_CUT_EVERY;
  private quickRounds = 0;
  private rest = 0;

  constructor(
    private readonly bounds: Bounds,
    private readonly latency: UsualLatency,
    private readonly changed: (reason: string) => void,
  ) {}

  get value(): number {
    const { minConcurrentCalls, maxConcurrentCalls } = this.bounds;
    return Math.min(Math.max(Math.round(this.learnt), minConcurrentCalls), maxConcurrentCalls);
  }

  get limiting(): boolean {
    return this.learnt !== Infinity;
  }

  get onTrial(): boolean {
    return this.trial !== undefined;
  }

  /** There was no limit before this trial, and there may be none in a moment. */
  get unproven(): boolean {
    return this.trial?.limitBefore === Infinity;
  }

  /** A call has arrived, whether or not it will be let through. */
  asked(): void {
    if (this.trial) this.trial.calls++;
  }

  began(attempt: Attempt): void {
    if (this.latency.known) (this.round ??= this.newRound(attempt.startedAt)).join(attempt);
  }

  ended(attempt: Attempt, outcome: Outcome, tookMs: number): void {
    this.round?.record(attempt, outcome, tookMs);
    if (outcome !== 'answered') return;
    this.answers++;
    // Near the limit there is a queue, so only the attempts just after a cut tell the usual latency.
    if (!this.limiting) this.latency.record(tookMs);
    else if (attempt.unqueued) this.latency.recordIfLower(tookMs);
    this.trial?.answered(attempt, tookMs);
  }

  judge(now: number): void {
    const { round, trial } = this;
    const verdict = round?.verdict(now);
    if (!round || !verdict) return;
    this.round = undefined;
    this.quickRounds = verdict === 'quick' ? this.quickRounds + 1 : 0;
    if (verdict === 'crowded') return this.fitCrowd(round);
    const finding = trial?.judge(round, verdict);
    if (finding === 'slower') this.acceptSlower(trial!, round, now);
    else if (finding === 'unclear' || verdict === 'late') this.cut(round, now);
    else this.grow(round, verdict);
  }

  /** The upstream is back after being down. If nothing has been answered since the cut, it hung, and had no queue. */
  recovered(): void {
    const { trial } = this;
    this.round = undefined;
    if (!trial || trial.heardAnswer) return;
    this.trial = undefined;
    // A limit that was in force may have been too high, and itself the reason why every call timed out.
    this.set(trial.limitBefore / 4, 'the upstream is back');
  }

  lift(reason: string): void {
    this.trial = this.round = undefined;
    this.set(Infinity, reason);
  }

  private newRound(now: number): Round {
    const { latency } = this;
    this.since = now;
    this.answers = 0;
    return new Round({
      size: Math.min(ROUND_SIZE, 1 + 2 * this.value),
      spanMs: latency.ms,
      quickMs: latency.ms + latency.slackMs / 4,
      lateMs: latency.lateMs,
      patient: this.onTrial,
    });
  }

  private cut({ manyTurnedAway }: Round, now: number): void {
    const { latency } = this;
    const busyWorkers = (this.answers / (now - this.since)) * latency.ms;
    const depth = this.cutsUntilDeep-- > 0 ? 1 : 0.5;
    if (depth < 1) this.cutsUntilDeep = DEEP_CUT_EVERY;
    if (manyTurnedAway) this.rest = REST_AFTER_REFUSALS;
    this.trial ??= new Trial(this.learnt, now, manyTurnedAway, latency);
    this.set(
      Math.min(busyWorkers * depth, this.value),
      manyTurnedAway
        ? 'calls are slower, and many are turned away'
        : `nearly all calls take over ${ms(latency.lateMs)}, where ${ms(latency.ms)} is usual`,
    );
  }

  private acceptSlower(trial: Trial, { meanMs }: Round, now: number): void {
    this.trial = undefined;
    this.latency.adopt(meanMs);
    this.cutsUntilDeep = 0;
    // Room for all that is asked, but no more: had other replicas made the queue, this would add to it.
    const inFlight = (trial.calls / (now - trial.cutAt)) * meanMs;
    this.set(1.5 * inFlight, `fewer calls were no quicker, so ${ms(meanMs)} is the usual latency now`);
  }

  private fitCrowd({ crowdAtFailures }: Round): void {
    this.trial = undefined;
    this.rest = REST_AFTER_REFUSALS;
    this.set(Math.min(Math.floor(crowdAtFailures), this.value), 'calls fail when the most are in flight');
  }

  private grow(round: Round, verdict: Verdict): void {
    const { latency, learnt } = this;
    // While cuts go on finding a lower latency, each is a deep one.
    if (this.trial && latency.ms < 0.95 * this.trial.usualBefore) this.cutsUntilDeep = 0;
    this.trial = undefined;
    if (!this.limiting) return;
    if (learnt >= UNUSED * round.peak || learnt >= this.bounds.maxConcurrentCalls) {
      return this.lift('the upstream keeps up with all that it is asked');
    }
    if (round.peak >= this.value && this.rest-- > 0) return;
    // Near the upstream's capacity the step depends little on the limit, which evens out the shares of replicas.
    const step = verdict === 'slower' ? Math.sqrt(learnt) / 2 : this.quickRounds > 3 ? learnt : Math.max(learnt / 3, 1);
    this.set(learnt + step, 'calls are answered in time');
  }

  private set(limit: number, reason: string): void {
    this.learnt = Math.max(limit, this.bounds.minConcurrentCalls);
    this.changed(reason);
  }
}
