import type { Attempt, Outcome } from './attempt.js';
import type { Latency } from './latency.js';
import { Odds } from './odds.js';
import { JITTER_MS, OUTAGE } from './tuning.js';

/** There has been no answer since attempt `first` failed. `silent` attempts since then said nothing. */
interface Failing {
  readonly name: 'failing';
  readonly first: number;
  readonly needed: number;
  failed: number;
  silent: number;
}

interface Down {
  readonly name: 'down';
  readonly first: number;
  readonly since: number;
  probedAt: number;
  probeIsOut: boolean;
  /** Calls that have come since the last probe. */
  passedOver: number;
}

type State = { readonly name: 'up' } | Failing | Down;

const UP: State = { name: 'up' };

/**
 * Whether no attempt can succeed, because the upstream is down or its quota is spent. That is so when attempts fail in a
 * run that their recent failure rate makes all but impossible, so an upstream that fails 60% of the time is still called.
 * Then single calls go through as probes, soon at first. One answer ends the outage.
 */
export class Outage {
  /** Of the latest failure: whether it was throttled, and how long it took. */
  throttled = false;
  failureMs = 0;
  private state = UP;
  private readonly odds = new Odds(OUTAGE.run);
  /** Failures in a row that carried a `Retry-After`, and the time that the latest named. */
  private asking = 0;
  private askedUntil = 0;

  constructor(
    private readonly bounds: { readonly deadline: number },
    private readonly latency: Latency,
    private readonly changed: (reason: string) => void,
  ) {}

  get down(): boolean {
    return this.state.name === 'down';
  }

  ageMs(now: number): number {
    return this.state.name === 'down' ? now - this.state.since : 0;
  }

  /** How much longer the upstream has asked all callers to wait. */
  askedMs(now: number): number {
    return this.down && this.asking >= OUTAGE.asking ? Math.max(this.askedUntil - now, 0) : 0;
  }

  /** Whether a probe is due, or one is out that may be answered at any moment. */
  mayEndSoon(now: number): boolean {
    const { state } = this;
    if (state.name !== 'down') return true;
    return this.delayMs(now, false) === 0 || (state.probeIsOut && now < state.probedAt + this.latency.neededMs);
  }

  /** How long until the next probe. If calls time out in a `queue`, each probe lengthens it, so they are as few as can be. */
  delayMs(now: number, queue: boolean): number {
    const { state } = this;
    if (state.name !== 'down') return 0;
    const ageMs = state.probedAt - state.since;
    const askedMs = Math.min(this.askedMs(state.probedAt), OUTAGE.askedShare * ageMs);
    let gapMs = Math.max(this.gapAt(state.passedOver >= OUTAGE.every ? 0 : ageMs), askedMs);
    if (queue) gapMs = Math.max(gapMs, this.failureMs / 2);
    else if (state.probeIsOut) gapMs = Math.min(gapMs, Math.max(OUTAGE.outlasting * this.failureMs, JITTER_MS));
    return Math.max(state.probedAt + gapMs - now, 0);
  }

  asked(): void {
    if (this.state.name === 'down') this.state.passedOver++;
  }

  began(now: number): void {
    if (this.state.name === 'down') this.state = { ...this.state, probedAt: now, probeIsOut: true, passedOver: 0 };
  }

  ended({ number, startedAt, isRetry }: Attempt, outcome: Outcome, now: number, retryAfterMs: number): void {
    const { state } = this;
    // An attempt from before the run says nothing about how things are now.
    if (state.name !== 'up' && number < state.first) return;
    if (outcome === 'answered') {
      this.odds.record(false);
      return this.lift('a probe was answered');
    }
    // A few bad calls that are tried again and again are no outage.
    if (outcome === 'silent' || outcome === 'abandoned' || (isRetry && state.name !== 'down'))
      return this.showedNothing(startedAt);
    this.throttled = outcome === 'throttled';
    this.failureMs = now - startedAt;
    this.asking = retryAfterMs > 0 ? this.asking + 1 : 0;
    this.askedUntil = now + Math.min(retryAfterMs, OUTAGE.longestAskedMs);
    this.failed(number, now);
  }

  lift(reason: string): void {
    const { down } = this;
    this.state = UP;
    this.asking = 0;
    if (down) this.changed(reason);
  }

  /** The time between probes in an outage of this age. */
  private gapAt(ageMs: number): number {
    const { deadline } = this.bounds;
    const { young, ageShare, shortest, longest } = OUTAGE;
    const youngMs = Math.min(young.ageShare * ageMs, young.longest * deadline);
    return Math.min(Math.max(ageShare * ageMs, youngMs, shortest * deadline), longest * deadline);
  }

  private showedNothing(startedAt: number): void {
    const { state } = this;
    if (state.name === 'failing') state.silent++;
    // Such a probe is soon made up for.
    else if (state.name === 'down' && startedAt === state.probedAt) state.passedOver = OUTAGE.every;
  }

  private failed(number: number, now: number): void {
    const { state, odds } = this;
    if (state.name === 'down') {
      state.probeIsOut = false;
      return this.changed(this.throttled ? 'a probe was throttled' : 'a probe failed');
    }
    const run: Failing =
      state.name === 'failing'
        ? state
        : { name: 'failing', first: number, needed: odds.unlikelyRun, failed: 0, silent: 0 };
    this.state = run;
    odds.record(true);
    const unbroken = ++run.failed + run.silent >= OUTAGE.unbroken * (number - run.first + 1);
    if (run.failed < run.needed || !unbroken) return;
    this.state = { name: 'down', first: run.first, since: now, probedAt: now, probeIsOut: false, passedOver: 0 };
    this.changed(`${run.failed} attempts in a row ${this.throttled ? 'were throttled' : 'failed'}`);
  }
}
