import type { Clock } from '../time/clock.js';
import type { Attempt, Outcome } from './attempt.js';
import { AwakeTime } from './awake-time.js';
import { ConcurrencyLimit } from './concurrency-limit.js';
import type { AdaptiveState } from './events.js';
import type { AdaptiveConfig } from './options.js';
import { Outage } from './outage.js';
import { Pace } from './pace.js';
import { UsualLatency } from './usual-latency.js';

export type Bounds = Pick<AdaptiveConfig, 'deadline' | 'minConcurrentCalls' | 'maxConcurrentCalls' | 'queueCapacity'>;

/** A server may ask for any wait, but we look again after this long. */
const LONGEST_RETRY_AFTER_MS = 60_000;
/** After this many deadlines with no attempt, what was believed is out of date. */
const IDLE_DEADLINES = 10;

/** What is believed about one upstream. It tells each of the three judges of every attempt. */
export class Upstream {
  /** Attempts that are running, also those whose call has given up on them. */
  inFlight = 0;
  lastBeganAt = -Infinity;
  readonly bounds: Bounds;
  readonly time: AwakeTime;
  latency!: UsualLatency;
  limit!: ConcurrencyLimit;
  pace!: Pace;
  outage!: Outage;
  private begun = 0;
  /** Attempts whose outcome is not known yet. */
  private awaited = 0;

  /** `changed` hears the reason whenever the state or the limit may have changed. */
  constructor(
    bounds: Bounds,
    clock: Clock,
    private readonly changed: (reason: string) => void,
  ) {
    this.bounds = { ...bounds };
    this.time = new AwakeTime(clock);
    this.startAfresh();
  }

  get state(): AdaptiveState {
    if (this.outage.down) return 'DOWN';
    if (this.pace.pacing) return 'PACING';
    return this.limit.limiting ? 'LIMITING' : 'HEALTHY';
  }

  get idle(): boolean {
    return this.isIdleAt(this.time.now());
  }

  setBounds(bounds: Bounds): void {
    Object.assign(this.bounds, bounds);
  }

  forget(reason: string): void {
    this.startAfresh();
    this.changed(reason);
  }

  /** A call wants an attempt. Time alone may have made those in flight late. */
  asked(now: number): void {
    if (this.isIdleAt(now)) this.limit.lift('there has been no call for a while');
    this.limit.judge(now);
    this.limit.asked();
  }

  /** Takes a place for an attempt. Call `end` when its outcome is known, and lower `inFlight` when its work has ended. */
  begin(now: number): Attempt {
    const { time, latency } = this;
    const crowd = this.inFlight++;
    const attempt = {
      number: ++this.begun,
      startedAt: now,
      pausedBefore: time.pausedMs,
      crowd,
      round: undefined,
      unqueued: false,
    };
    this.lastBeganAt = now;
    this.awaited++;
    time.watch(now, latency.known ? latency.slackMs / 2 : this.bounds.deadline / 8);
    if (!this.outage.down) this.limit.began(attempt);
    this.pace.began(now);
    return attempt;
  }

  end(attempt: Attempt, seen: Outcome, now: number, retryAfterMs = 0): void {
    const tookMs = now - attempt.startedAt;
    const mostlyPaused = this.time.pausedMs - attempt.pausedBefore > tookMs;
    const outcome = mostlyPaused && seen !== 'throttled' ? 'unobserved' : seen;
    const waitMs = Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS);
    if (--this.awaited === 0) this.time.rest();
    if (outcome === 'throttled') this.pace.throttled(attempt, now, waitMs);
    // An answer shows that the upstream is there, however long it seemed to take.
    this.outage.ended(attempt, seen === 'answered' ? seen : outcome, now, waitMs);
    this.limit.ended(attempt, outcome, tookMs);
    this.limit.judge(now);
  }

  private isIdleAt(now: number): boolean {
    return now - this.lastBeganAt > IDLE_DEADLINES * this.bounds.deadline;
  }

  private startAfresh(): void {
    const { bounds, changed } = this;
    this.latency = new UsualLatency(bounds);
    this.limit = new ConcurrencyLimit(bounds, this.latency, changed);
    this.pace = new Pace(bounds, changed);
    this.outage = new Outage(bounds, this.latency, (reason) => {
      changed(reason);
      if (!this.outage.down) this.limit.recovered();
    });
  }
}
