import type { Attempt } from './attempt.js';
import type { Latency } from './latency.js';
import { Odds } from './odds.js';
import type { Traffic } from './traffic.js';
import { LIMIT, QUEUE } from './tuning.js';

/** A stretch of time, at most a deadline, in which most answers have been slow. */
interface Slump {
  readonly since: number;
  readonly firstMs: number;
  readonly inFlightAtFirst: number;
  answers: number;
  /** The sum of the answers' times, from `since`. */
  totalMs: number;
  /** Slow answers less prompt ones, of late. */
  lead: number;
}

/**
 * Tells a queue that is costing calls their answers from an upstream that is only slow, or of which some hosts hang.
 * A queue is first in, first out, so what matters is the front: the latest attempt that has been answered.
 */
export class QueueSigns {
  private front = 0;
  private frontMs = 0;
  private frontAt = 0;
  private inFlightAtFront = 0;
  private slump: Slump | undefined = undefined;
  private readonly odds = new Odds(QUEUE.run);
  /** How many more attempts beyond the front must time out for it not to be chance. Infinity if none has. */
  private timeoutsToGo = Infinity;

  constructor(
    private readonly latency: Latency,
    private readonly traffic: Traffic,
  ) {}

  /** A later attempt has been answered, so this one hangs by itself. */
  isOvertaken({ number }: Attempt): boolean {
    return number < this.front;
  }

  /** Whether calls pile up faster than they are answered, so that one sent now would be too late. */
  isPilingUp(now: number): boolean {
    const { slump, traffic, latency } = this;
    if (!slump || slump.answers < QUEUE.answers) return false;
    const [lastedMs, ahead] = [now - slump.since, traffic.begun - this.front];
    const answersPerMs = (slump.answers + QUEUE.luck * Math.sqrt(slump.answers)) / lastedMs;
    const tooLate = ahead / answersPerMs > QUEUE.ahead * latency.allowedMs;
    const behind = now - this.frontAt > QUEUE.behind * latency.ceilingMs;
    const rising = this.frontMs > QUEUE.rise * slump.firstMs;
    const growing = Math.min(ahead, traffic.inFlight) >= QUEUE.growth * slump.inFlightAtFirst;
    // When an upstream has only become slower, its answers stop, and then come faster and faster.
    const even = slump.totalMs / slump.answers < QUEUE.even * lastedMs;
    return tooLate && behind && rising && growing && even;
  }

  /** True if it shows a queue. A replica with few calls may have missed its growth, and see only its end. */
  answered(attempt: Attempt, ms: number, now: number): boolean {
    this.odds.record(false);
    this.followSlump(ms, now);
    if (this.isOvertaken(attempt)) return false;
    const afterTimeouts = this.timeoutsAreNoChance;
    this.front = attempt.number;
    this.frontMs = ms;
    this.frontAt = attempt.startedAt;
    this.inFlightAtFront = this.traffic.inFlight;
    this.timeoutsToGo = Infinity;
    return afterTimeouts && this.traffic.light && this.frontIsSlow;
  }

  /** True if it shows a queue: answers grew slow, and now none comes in time. */
  timedOut(attempt: Attempt): boolean {
    const { odds, traffic } = this;
    if (this.isOvertaken(attempt)) {
      odds.record(true);
      return false;
    }
    if (this.timeoutsToGo === Infinity) this.timeoutsToGo = odds.unlikelyRun;
    // The rest of a long run is one event, and no evidence that timeouts are common.
    if (this.timeoutsToGo-- > 0) odds.record(true);
    if (!this.timeoutsAreNoChance || !this.frontIsSlow) return false;
    const grew =
      traffic.inFlight >= QUEUE.growth * Math.min(this.inFlightAtFront, this.slump?.inFlightAtFirst ?? Infinity);
    // A worker pool times out in lumps, and does better by itself unless all its calls keep doing so.
    return grew || traffic.light || -this.timeoutsToGo > traffic.inFlight;
  }

  /** Nothing is in flight, so the time until the next answer says nothing about their rate. */
  rested(): void {
    this.slump = undefined;
  }

  forget(): void {
    this.slump = undefined;
    this.timeoutsToGo = Infinity;
  }

  get timeoutsAreNoChance(): boolean {
    return this.timeoutsToGo <= 0;
  }

  private get frontIsSlow(): boolean {
    const { usualMs, ceilingMs, deviationMs } = this.latency;
    const queuedMs = Math.min(QUEUE.queued * usualMs, (usualMs + ceilingMs) / 2);
    // Near the deadline there is no room for so many deviations.
    const scatterMs = Math.min(usualMs + QUEUE.deviations * deviationMs, Math.max(ceilingMs, QUEUE.rise * usualMs));
    return this.frontMs > Math.max(queuedMs, scatterMs, LIMIT.asUsual * usualMs);
  }

  private followSlump(ms: number, now: number): void {
    const { slump, latency } = this;
    const slow = ms > Math.min(QUEUE.slow * latency.usualMs, (latency.usualMs + latency.ceilingMs) / 2);
    if (slump && now - slump.since < latency.allowedMs) {
      slump.answers++;
      slump.totalMs += now - slump.since;
      slump.lead = Math.min(slump.lead + (slow ? 1 : -1), QUEUE.answers);
      if (slump.lead === 0) this.slump = undefined;
    } else if (slow)
      this.slump = { since: now, firstMs: ms, inFlightAtFirst: this.traffic.inFlight, answers: 0, totalMs: 0, lead: 1 };
    else this.slump = undefined;
  }
}
