import type { ShedReason } from '../errors/errors.js';
import type { Clock } from '../time/clock.js';
import { waitedInVain, type Attempt, type Outcome } from './attempt.js';
import { AwakeTime } from './awake-time.js';
import { ConcurrencyLimit } from './concurrency-limit.js';
import type { AdaptiveState } from './events.js';
import { Latency } from './latency.js';
import type { AdaptiveConfig } from './options.js';
import { Outage } from './outage.js';
import { Pace } from './pace.js';
import { Patience } from './patience.js';
import { Traffic } from './traffic.js';
import { PACE, PAUSES } from './tuning.js';

export type Bounds = Pick<AdaptiveConfig, 'deadline' | 'minConcurrentCalls' | 'maxConcurrentCalls' | 'queueCapacity'>;

/** What is believed about one upstream. It tells the three judges of every attempt, and joins their answers. */
export class Upstream {
  readonly bounds: Bounds;
  readonly time: AwakeTime;
  readonly traffic: Traffic;
  latency!: Latency;
  patience!: Patience;
  limit!: ConcurrencyLimit;
  pace!: Pace;
  outage!: Outage;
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
    this.traffic = new Traffic(this.bounds);
    this.startAfresh();
  }

  get state(): AdaptiveState {
    if (this.outage.down) return this.outage.throttled ? 'PACING' : 'DOWN';
    if (this.pace.kind) return 'PACING';
    return this.limit.limiting ? 'LIMITING' : 'HEALTHY';
  }

  /** What holds calls back. */
  get obstacle(): ShedReason {
    if (this.outage.down) return this.outage.throttled ? 'throttled' : 'down';
    return this.pace.kind === 'throttled' ? 'throttled' : 'overloaded';
  }

  get idle(): boolean {
    return this.traffic.isIdle(this.time.now());
  }

  /** Whether an attempt must end before another begins. Probes must not wait for attempts that hang. */
  get full(): boolean {
    const probing = this.outage.down && !this.traffic.light;
    return this.traffic.inFlight >= (probing ? this.bounds.maxConcurrentCalls : this.limit.value);
  }

  /** How long until time alone lets an attempt begin. */
  delayMs(now: number): number {
    const { outage, pace, limit } = this;
    return Math.max(outage.delayMs(now, limit.limiting), pace.delayMs(now), limit.delayMs(now));
  }

  setBounds(bounds: Bounds): void {
    Object.assign(this.bounds, bounds);
  }

  forget(reason: string): void {
    this.startAfresh();
    this.changed(reason);
  }

  /** Lets all calls through again, but keeps what it knows of the latency. */
  lift(reason: string): void {
    for (const judge of [this.limit, this.pace, this.outage]) judge.lift(reason);
  }

  /** A call wants an attempt. */
  asked(now: number): void {
    const { traffic, limit, outage } = this;
    if (traffic.isIdle(now)) this.lift('there has been no call for a while');
    traffic.asked(now);
    outage.asked();
    limit.asked(now);
  }

  /** A caller has given up on its call, `ms` after making it. */
  callerLeft(ms: number): void {
    if (this.latency.isWait(ms)) this.patience.callerLeft(this.time.now(), ms);
  }

  /** Takes a place for an attempt. Call `end` when its outcome is known, and lower `inFlight` when its work has ended. */
  begin(now: number, isRetry: boolean): Attempt {
    const { time, traffic } = this;
    const crowd = traffic.inFlight++ + this.limit.share;
    this.awaited++;
    const tickMs = Math.min(this.latency.usualMs || Infinity, PAUSES.longestTick * this.bounds.deadline);
    time.watch(now, Math.max(tickMs, PAUSES.shortestTickMs));
    this.outage.began(now);
    this.pace.began(now);
    const attempt = { number: ++traffic.begun, startedAt: now, pausedBefore: time.pausedMs, crowd, isRetry };
    this.limit.began(attempt);
    return attempt;
  }

  end(attempt: Attempt, seen: Outcome, now: number, retryAfterMs = 0): void {
    const { outage, limit, pace } = this;
    const tookMs = now - attempt.startedAt;
    const mostlyPaused = this.time.pausedMs - attempt.pausedBefore > tookMs;
    const outcome = mostlyPaused && seen !== 'throttled' ? 'silent' : seen;
    if (--this.awaited === 0) this.time.rest();
    // An answer shows that the upstream is there, however long it seemed to take.
    this.judgeOutage(attempt, seen === 'answered' ? seen : outcome, now, retryAfterMs);
    if (outcome === 'answered') {
      limit.answered(attempt, tookMs, now);
      return pace.answered(attempt, now);
    }
    limit.missed(attempt);
    if (waitedInVain(outcome)) {
      if (tookMs > this.latency.ceilingMs) limit.timedOut(attempt, now, outage.down);
      if (!limit.isOvertaken(attempt)) pace.interrupted();
    } else if (outcome === 'throttled' || (outcome === 'failed' && !outage.down)) {
      pace.refused(attempt, outcome === 'throttled', outage.down);
    }
  }

  private judgeOutage(attempt: Attempt, outcome: Outcome, now: number, retryAfterMs: number): void {
    const { outage, patience } = this;
    const wasDown = this.state === 'DOWN';
    outage.ended(attempt, outcome, now, retryAfterMs);
    if (!outage.down) return wasDown ? patience.forget() : undefined;
    patience.lost(now, outage.failureMs);
    // Probes suit a quota with a long period better than a pace, which would be slow to notice that it has grown.
    if (!outage.throttled || outage.ageMs(now) > PACE.longestSpell * this.bounds.deadline)
      this.pace.lift('every call is refused');
  }

  private startAfresh(): void {
    const { bounds, changed } = this;
    this.latency = new Latency(bounds);
    this.patience = new Patience(bounds);
    this.limit = new ConcurrencyLimit(bounds, this.latency, this.traffic, changed);
    this.pace = new Pace(bounds, this.patience, changed);
    this.outage = new Outage(bounds, this.latency, changed);
  }
}
