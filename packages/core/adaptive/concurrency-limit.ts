import type { Attempt } from './attempt.js';
import type { Latency } from './latency.js';
import { Output } from './output.js';
import { QueueSigns } from './queue-signs.js';
import { Sample } from './sample.js';
import type { Traffic } from './traffic.js';
import { JITTER_MS, LIMIT } from './tuning.js';

interface Bounds {
  readonly deadline: number;
  readonly minConcurrentCalls: number;
  readonly maxConcurrentCalls: number;
}

/** Why it measures: to see whether there is a queue at all, because the last result is old, or to check that result. */
type Purpose = 'first' | 'again' | 'check';

/** It sends so few calls that none should queue, and times them. */
interface Measuring {
  readonly name: 'measuring';
  readonly purpose: Purpose;
  /** Before the cut. */
  readonly answersPerMs: number;
  /** There is none after timeouts, while the upstream may still be busy with abandoned work. */
  sample: Sample | undefined;
}

/** The limit follows the rate of answers. While `holding`, before any measurement, it only keeps them in time. */
interface Following {
  readonly name: 'holding' | 'following';
  readonly next: { readonly purpose: Purpose; readonly at: number };
  readonly output: Output;
  /** When the limit was last of use, and the answers since. */
  neededAt: number;
  unneeded: number;
}

type State = { readonly name: 'open' } | Measuring | Following;

const OPEN: State = { name: 'open' };

const factorBetween = (a: number, b: number): number => Math.max(a / b, b / a);

/**
 * How many attempts may be in flight. There is no limit until a queue is about to make calls too late. Then it is the rate
 * of answers times the latency to aim for, which grows by itself when there is room. If the trouble lasts, it measures how
 * long an answer takes with no queue, and aims for a few times that. If that is long too, the limit is lifted.
 */
export class ConcurrencyLimit {
  private state = OPEN;
  private learnt = Infinity;
  private cutAt = 0;
  private restUntil = 0;
  private readonly signs: QueueSigns;

  constructor(
    private readonly bounds: Bounds,
    private readonly latency: Latency,
    private readonly traffic: Traffic,
    private readonly changed: (reason: string) => void,
  ) {
    this.signs = new QueueSigns(latency, traffic);
  }

  get value(): number {
    const { minConcurrentCalls, maxConcurrentCalls } = this.bounds;
    return Math.min(Math.max(Math.round(this.learnt), minConcurrentCalls), maxConcurrentCalls);
  }

  get limiting(): boolean {
    return this.state !== OPEN;
  }

  /** The share of the time in which an attempt may be in flight. Below one, each attempt is followed by a rest. */
  get share(): number {
    return Math.min(this.learnt, 1);
  }

  isOvertaken(attempt: Attempt): boolean {
    return this.signs.isOvertaken(attempt);
  }

  delayMs(now: number): number {
    return Math.max(this.restUntil - now, 0);
  }

  /** A call wants an attempt. */
  asked(now: number): void {
    if (this.traffic.inFlight === 0) this.signs.rested();
    else if (this.state === OPEN && this.signs.isPilingUp(now)) this.stepIn(now, 'calls are piling up', true);
  }

  began(attempt: Attempt): void {
    if (this.state.name === 'measuring') this.state.sample?.began(attempt);
  }

  /** It ended with no answer. */
  missed(attempt: Attempt): void {
    if (this.state.name === 'measuring') this.state.sample?.ended(attempt, undefined);
  }

  answered(attempt: Attempt, ms: number, now: number): void {
    const { state } = this;
    this.latency.answered(ms, attempt.crowd, now, state === OPEN);
    const queueing = this.signs.answered(attempt, ms, now);
    if (state.name === 'measuring') this.time(state, attempt, ms, now);
    else if (state.name !== 'open') this.follow(state, attempt, now);
    else if (queueing) this.stepIn(now, 'calls are slow, and some time out', false);
    this.restAfter(attempt, now);
  }

  /** While the upstream is `down` this replica sends only probes, so its limit is not to blame, unless it always sent as few. */
  timedOut(attempt: Attempt, now: number, down: boolean): void {
    const { state, signs, traffic } = this;
    const queueing = signs.timedOut(attempt);
    if (state.name === 'open') {
      if (queueing) this.stepIn(now, 'calls slowed until they timed out', false);
      return;
    }
    if (signs.isOvertaken(attempt) || !(signs.timeoutsAreNoChance || traffic.light)) return;
    if (state.name === 'measuring') state.sample = undefined;
    else state.output.interrupt();
    const sinceCut = attempt.startedAt >= this.cutAt;
    if (sinceCut && state.name === 'holding' && !down) this.measure('first', now, 'calls still time out', false);
    else if (sinceCut && (!down || traffic.light)) {
      this.cutAt = now;
      this.set(Math.min(this.learnt, attempt.crowd) / 2, 'calls time out');
    }
    this.restAfter(attempt, now);
  }

  lift(reason: string): void {
    this.state = OPEN;
    this.restUntil = 0;
    this.signs.forget();
    this.set(Infinity, reason);
  }

  private get holdingMs(): number {
    return Math.max(this.latency.ceilingMs, LIMIT.holdingShare * this.latency.allowedMs);
  }

  private stepIn(now: number, reason: string, clear: boolean): void {
    const { usualMs, allowedMs } = this.latency;
    if (this.traffic.light) {
      // Few calls teach too slowly for two steps, and cannot tell a slow upstream's bad spell from a queue at all.
      if (usualMs < LIMIT.quick * allowedMs) this.measure('first', now, reason, clear);
      return;
    }
    this.cutAt = now;
    this.beginFollowing('holding', now, 'first', LIMIT.holding);
    this.set(this.latency.answersPerMs * this.holdingMs, reason);
  }

  /** The upstream is not `clear` after timeouts, as it may still be busy with abandoned work. */
  private measure(purpose: Purpose, now: number, reason: string, clear = true): void {
    const { answersPerMs, usualMs, recentMs } = this.latency;
    const busy = answersPerMs * usualMs;
    // A usual latency that was learnt in a burst has a queue in it.
    const workers =
      purpose === 'first'
        ? Math.min(busy, LIMIT.firstDepth * Math.max(answersPerMs * recentMs, this.traffic.inFlight))
        : busy * LIMIT.depth;
    this.cutAt = now;
    this.state = { name: 'measuring', purpose, answersPerMs, sample: clear ? this.newSample(workers) : undefined };
    this.set(Math.min(Math.max(workers, 1), this.learnt), reason);
  }

  private newSample(limit: number): Sample {
    return new Sample(Math.max(LIMIT.sample, limit), this.latency.ceilingMs);
  }

  private time(state: Measuring, attempt: Attempt, ms: number, now: number): void {
    const { latency } = this;
    const { sample } = state;
    if (!sample) {
      // The first answer since a timeout stood behind the last of the abandoned work.
      if (attempt.startedAt >= this.cutAt) state.sample = this.newSample(this.learnt);
      return;
    }
    sample.ended(attempt, ms);
    if (sample.isComplete(now, latency.ceilingMs)) return this.conclude(state, sample.meanMs(now), now);
    if (state.purpose !== 'first' || !sample.hasStart) return;
    const meanMs = sample.meanMs(now);
    const asUsual =
      factorBetween(meanMs, latency.usualMs) < LIMIT.asUsual && LIMIT.asUsual * meanMs < latency.ceilingMs;
    if (asUsual) this.measured(now, true);
  }

  private conclude({ purpose, answersPerMs }: Measuring, meanMs: number, now: number): void {
    const { latency } = this;
    const change = meanMs / latency.usualMs;
    // Other replicas' calls stay queued while this one checks, so a higher result is theirs.
    if (purpose === 'check' && change > 1) return this.measured(now, false);
    latency.adopt(meanMs, answersPerMs);
    if (meanMs < LIMIT.slower * latency.allowedMs)
      return this.measured(now, purpose === 'first' || factorBetween(change, 1) > LIMIT.surprise);
    this.lift(`fewer calls were no quicker, so ${Number(meanMs.toPrecision(2))} ms is the usual latency now`);
  }

  /** It will measure for `purpose` after so many `deadlines`. */
  private beginFollowing(name: Following['name'], now: number, purpose: Purpose, deadlines: number): void {
    const { answersPerMs, allowedMs } = this.latency;
    const next = { purpose, at: now + deadlines * allowedMs };
    this.state = { name, next, output: new Output(answersPerMs), neededAt: now, unneeded: 0 };
  }

  private measured(now: number, doubtful: boolean): void {
    this.beginFollowing('following', now, doubtful ? 'check' : 'again', doubtful ? LIMIT.check : LIMIT.expiry);
  }

  private follow(state: Following, { crowd }: Attempt, now: number): void {
    const { answersPerMs, usualMs, recentMs } = this.latency;
    const holding = state.name === 'holding';
    const ceilingMs = holding ? this.holdingMs : this.latency.ceilingMs;
    const aimMs = holding ? ceilingMs : Math.max(LIMIT.gain * usualMs, JITTER_MS);
    const targetMs = Math.min(aimMs, ceilingMs);
    const [queueing, slow] = [recentMs > (usualMs + targetMs) / 2, recentMs > targetMs];
    const used = crowd / (this.share * this.value);
    if (this.isNeedless(state, queueing || used >= 1, now))
      return this.lift('the upstream keeps up with all that it is asked');

    const busy = used >= 1 / 2;
    if (busy) state.output.count(now, ceilingMs, slow);
    else state.output.interrupt();
    if (state.output.hasFallen) return this.measure('again', now, 'answers have become fewer');
    const purpose = queueing && busy && this.dueMeasurement(state, slow, now);
    if (purpose) return this.measure(purpose, now, 'it measures the usual latency');

    // The one more evens out the shares of replicas, and lets a small limit grow.
    let wanted = Math.min(answersPerMs * aimMs + 1, answersPerMs * ceilingMs);
    if (this.learnt < 1) wanted = Math.min(wanted, 2 * this.learnt);
    else if (!queueing) wanted = Math.max(wanted, crowd + 1);
    if (factorBetween(wanted, this.learnt) >= LIMIT.step) this.set(wanted, 'it follows the rate of answers');
  }

  /** Hears of each answer, and whether the limit was `needed` for it. */
  private isNeedless(state: Following, needed: boolean, now: number): boolean {
    state.unneeded = needed ? 0 : state.unneeded + 1;
    if (needed) state.neededAt = now;
    return state.unneeded >= LIMIT.calmAnswers && now - state.neededAt > LIMIT.calm * this.bounds.deadline;
  }

  /** A replica with few calls would only measure the others' queue, so it waits until its lowest limit has not helped. */
  private dueMeasurement({ next }: Following, slow: boolean, now: number): Purpose | undefined {
    if (this.traffic.light) return slow && this.learnt <= LIMIT.least ? 'again' : undefined;
    return now > next.at ? next.purpose : undefined;
  }

  private restAfter({ startedAt }: Attempt, now: number): void {
    if (this.learnt < 1) this.restUntil = startedAt + (now - startedAt) / this.learnt;
  }

  /** Many replicas with one call each can still be too many, so one with few calls may go below that. */
  private set(limit: number, reason: string): void {
    const { minConcurrentCalls } = this.bounds;
    this.learnt = Math.max(limit, this.traffic.light && minConcurrentCalls === 1 ? LIMIT.least : minConcurrentCalls);
    this.changed(reason);
  }
}
