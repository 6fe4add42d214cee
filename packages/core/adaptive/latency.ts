import { JITTER_MS, LATENCY } from './tuning.js';

/** How long answers take, and how long they may take. Each is 0 until there has been an answer. */
export class Latency {
  /** With nothing queued in front. It follows the long mean down at once, and up only slowly. */
  usualMs = 0;
  recentMs = 0;
  deviationMs = 0;
  /** How many attempts were in flight with the recent ones. */
  private crowd = 0;
  private meanMs = 0;
  private answers = 0;
  private answeredAt = 0;
  /** After how long attempts have timed out, unless one has since been answered later. */
  private timeoutMs = Infinity;
  private timeoutExpiresAt = 0;

  constructor(private readonly bounds: { readonly deadline: number }) {}

  /** How long an attempt has: the deadline, unless its caller or its client gives up sooner. */
  get allowedMs(): number {
    return Math.min(this.bounds.deadline, this.timeoutMs);
  }

  /** The longest that answers should take under a limit. */
  get ceilingMs(): number {
    const { usualMs, allowedMs } = this;
    const roomToGrow = Math.min(LATENCY.headroom * usualMs, (usualMs + allowedMs) / 2);
    const stillInTime = Math.min(
      LATENCY.reach * usualMs,
      LATENCY.latest * allowedMs - LATENCY.scatter * this.deviationMs,
    );
    return Math.max(LATENCY.ceiling * allowedMs, roomToGrow, stillInTime);
  }

  /** The time that an attempt needs to have a good chance. */
  get neededMs(): number {
    const { recentMs } = this;
    return Math.min(recentMs + LATENCY.deviations * this.deviationMs, (recentMs + this.bounds.deadline) / 2);
  }

  /** By Little's law, which holds as well when calls are few, or the upstream has just changed. */
  get answersPerMs(): number {
    return this.crowd / Math.max(this.recentMs, Number.EPSILON);
  }

  /** Whether a timeout after `ms` was a wait for an answer. */
  isWait(ms: number): boolean {
    return (
      ms >= Math.min(this.answers > 0 ? LATENCY.timeout * this.usualMs + JITTER_MS : Infinity, this.bounds.deadline / 2)
    );
  }

  /** Under a limit there is always a queue, so only an `unlimited` answer can raise the usual latency. */
  answered(ms: number, crowd: number, now: number, unlimited: boolean): void {
    const deadlines = (now - this.answeredAt) / this.bounds.deadline;
    const answers = ++this.answers;
    this.answeredAt = now;
    if (ms > this.timeoutMs || now > this.timeoutExpiresAt) this.timeoutMs = Infinity;

    // After a silence the old answers say little, and the new one counts in full.
    const usualWeight = 1 / Math.min(answers, Math.max(LATENCY.recent, this.crowd / 2));
    const weight = Math.max(usualWeight, Math.min(deadlines, 1 / 2));
    const tamed = weight > 1 / LATENCY.recent ? ms : Math.min(ms, LATENCY.outlier * this.recentMs + JITTER_MS);
    if (answers > 1)
      this.deviationMs += (Math.abs(ms - this.recentMs) - this.deviationMs) * Math.max(weight / 4, 1 / answers);
    this.recentMs += (tamed - this.recentMs) * weight;
    this.crowd += (crowd - this.crowd) * weight;

    this.meanMs += (ms - this.meanMs) / Math.min(answers, LATENCY.memory);
    if (answers <= LATENCY.recent || this.meanMs < this.usualMs) this.usualMs = this.meanMs;
    else if (unlimited) this.usualMs += (this.meanMs - this.usualMs) * Math.min(deadlines / LATENCY.rise, 1);
  }

  /** An attempt that had all its time was ended after `ms`. */
  timedOut(ms: number, now: number): void {
    this.timeoutExpiresAt = now + LATENCY.timeoutExpiry * this.bounds.deadline;
    this.timeoutMs = this.timeoutMs === Infinity ? ms : (this.timeoutMs + ms) / 2;
  }

  /** Starts again from what a few calls showed, and from the rate of answers before calls were made few. */
  adopt(ms: number, answersPerMs: number): void {
    this.crowd = Math.max(this.answersPerMs, answersPerMs * LATENCY.resume) * ms;
    this.recentMs = ms;
    this.usualMs = this.meanMs = ms;
    this.answers = Math.max(this.answers, LATENCY.recent);
  }
}
