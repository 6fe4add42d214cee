import type { Attempt, Outcome } from './attempt.js';
import type { UsualLatency } from './usual-latency.js';

/** A run of failures less likely than this is an outage. */
const IMPOSSIBLE = 1e-5;
/** The failure rate is taken to lie between these, which makes the run from 8 to 225 failures long. */
const LOWEST_RATE = 0.2;
const HIGHEST_RATE = 0.95;
const MEMORY = 50;
/** In heavy traffic, one call in this many is a probe. */
const PROBE_EVERY = 50;

/**
 * Whether the upstream is down. It is when attempts fail in a run that their recent failure rate makes all but
 * impossible, so one that fails 60% of the time is still called. While it is down, single calls go through as probes:
 * soon at first, and never a whole deadline apart. One answer ends the outage.
 */
export class Outage {
  down = false;
  private failureRate = 0;
  /** The failures since the last answer, from attempt `first` on. `silent` ones among those said nothing. */
  private run: { readonly first: number; readonly needed: number; failed: number; silent: number } | undefined;
  private downAt = 0;
  private probedAt = 0;
  private notBefore = 0;
  private passedOver = 0;

  constructor(
    private readonly bounds: { readonly deadline: number },
    private readonly latency: UsualLatency,
    private readonly changed: (reason: string) => void,
  ) {}

  /** How long until time alone makes a call a probe. */
  nextProbeIn(now: number): number {
    const interval = Math.min((this.probedAt - this.downAt) / 2, 0.75 * this.bounds.deadline);
    return Math.max(this.probedAt + Math.max(interval, this.latency.slackMs / 8), this.notBefore) - now;
  }

  /** Whether this call is to be a probe. */
  takesProbe(now: number): boolean {
    const turn = ++this.passedOver >= PROBE_EVERY && now >= this.notBefore && now - this.probedAt >= this.latency.ms;
    if (!turn && this.nextProbeIn(now) > 0) return false;
    this.probedAt = now;
    this.passedOver = 0;
    return true;
  }

  ended({ number, startedAt }: Attempt, outcome: Outcome, now: number, retryAfterMs = 0): void {
    const { run } = this;
    // An attempt from before the run says nothing about how things are now.
    if (run && number < run.first) return;
    if (outcome === 'failed') return this.failed(number, now, retryAfterMs);
    if (outcome === 'silent' || outcome === 'unobserved') {
      if (run) run.silent++;
      // A probe that showed nothing is made up for at once.
      if (this.down && startedAt === this.probedAt) this.probedAt = -Infinity;
      return;
    }
    this.failureRate -= this.failureRate / MEMORY;
    this.run = undefined;
    if (!this.down) return;
    this.down = false;
    this.changed('a probe was answered');
  }

  private failed(number: number, now: number, retryAfterMs: number): void {
    const rate = Math.min(Math.max(this.failureRate, LOWEST_RATE), HIGHEST_RATE);
    const run = (this.run ??= { first: number, needed: Math.log(IMPOSSIBLE) / Math.log(rate), failed: 0, silent: 0 });
    this.notBefore = now + retryAfterMs;
    if (this.down) return;
    this.failureRate += (1 - this.failureRate) / MEMORY;
    // Failures may come back sooner than answers do, so the attempts in between must have ended too.
    const unbroken = ++run.failed + run.silent >= 0.8 * (number - run.first + 1);
    if (run.failed < run.needed || !unbroken) return;
    this.down = true;
    this.downAt = this.probedAt = now;
    this.changed(`${run.failed} attempts in a row failed`);
  }
}
