import type { Attempt } from './attempt.js';
import type { Round, Verdict } from './round.js';
import type { UsualLatency } from './usual-latency.js';

/**
 * The time after a cut, which shows why calls were late. A queue goes when fewer calls are sent; a slower upstream stays
 * slow. Other replicas' calls may take a while to clear, so it looks again while latency is falling or calls time out.
 */
export class Trial {
  /** Whether any attempt has been answered since the cut. */
  heardAnswer = false;
  /** Calls that have arrived since the cut. */
  calls = 0;
  readonly usualBefore: number;
  private slowRounds = 0;
  /** The answers to attempts from before the cut. */
  private readonly before = { count: 0, totalMs: 0 };

  constructor(
    readonly limitBefore: number,
    readonly cutAt: number,
    /** Whether the upstream was turning many calls away. */
    private readonly wasFull: boolean,
    private readonly latency: UsualLatency,
  ) {
    this.usualBefore = latency.ms;
  }

  answered({ startedAt }: Attempt, tookMs: number): void {
    this.heardAnswer = true;
    if (startedAt >= this.cutAt) return;
    this.before.count++;
    this.before.totalMs += tookMs;
  }

  judge({ meanMs, timedOutShare, manyTurnedAway }: Round, verdict: Verdict): 'queued' | 'slower' | 'unclear' {
    const { latency, before } = this;
    if (verdict === 'quick' || ((this.wasFull || meanMs <= latency.neededMs) && !manyTurnedAway)) return 'queued';
    // A latency at which calls mostly time out is no use as a usual one.
    if (timedOutShare > 1 / 3) return 'unclear';
    const falling = meanMs < (0.7 * before.totalMs) / before.count;
    // An upstream that already had a limit, or turned calls away, has been seen to queue, and probably still does.
    const needed =
      (this.limitBefore === Infinity && !this.wasFull ? 1 : 3) + Number(falling) + Number(timedOutShare > 0);
    return ++this.slowRounds >= needed ? 'slower' : 'unclear';
  }
}
