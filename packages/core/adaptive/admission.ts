import type { CallFrame } from '../call/call-frame.js';
import { LinkedList } from '../collections/linked-list.js';
import { CallShedError, type ShedReason } from '../errors/errors.js';
import type { Timer } from '../time/clock.js';
import type { Scheduler, Waiter } from '../time/scheduler.js';
import type { Attempt } from './attempt.js';
import { Backlog } from './backlog.js';
import type { Upstream } from './upstream.js';

interface Waiting {
  readonly frame: CallFrame;
  readonly waiter: Waiter;
  readonly take: (attempt: Attempt) => void;
}

/** Decides whether an attempt begins now, waits its turn, or is shed. */
export class Admission {
  private readonly queue = new LinkedList<Waiting>();
  private readonly backlog = new Backlog();
  /** Runs while the first in the queue waits for the pace. */
  private paceTimer: Timer | undefined = undefined;

  constructor(
    private readonly name: string,
    private readonly upstream: Upstream,
    private readonly scheduler: Scheduler,
  ) {}

  get queued(): number {
    return this.queue.size;
  }

  admit(frame: CallFrame): Attempt | Promise<Attempt> | CallShedError {
    const { upstream } = this;
    const now = upstream.time.now();
    upstream.asked(now);
    const { outage, latency } = upstream;
    if (outage.down) return outage.takesProbe(now) ? upstream.begin(now) : this.shed('down', outage.nextProbeIn(now));
    // Now and then such a call goes through all the same, or the usual latency could never be found to have fallen.
    const hopeless = latency.known && (frame.call.caller?.timeLeftMs ?? Infinity) < latency.ms;
    if (hopeless && now - upstream.lastBeganAt < upstream.bounds.deadline) return this.shed('deadline');
    if (this.queue.size === 0 && this.isFree(now)) return upstream.begin(now);
    return this.refusalOfWait(frame, now) ?? this.wait(frame);
  }

  /** Lets waiting calls begin as far as the limit and the pace allow, or sheds them if the upstream is down. */
  advance(): void {
    const { queue, upstream } = this;
    if (queue.size === 0) return;
    const now = upstream.time.now();
    while (upstream.outage.down && queue.first) queue.first.value.waiter.refuse(this.shed('down'));
    while (queue.size > 0 && this.isFree(now)) {
      const { waiter, take } = this.nextInTurn();
      waiter.resume();
      take(upstream.begin(now));
    }
    const delayMs = queue.size > 0 ? upstream.pace.delayMs(now) : 0;
    if (delayMs > 0) this.paceTimer ??= this.scheduler.clock.setTimer(this.onPace, delayMs, false);
  }

  private readonly onPace = (): void => {
    this.paceTimer = undefined;
    this.advance();
  };

  /**
   * The oldest call, unless it has used half of its spare time and the newest has not. Serving only stale calls would
   * keep the upstream busy with work that times out. A limit on trial is judged by the calls with the most time left.
   */
  private nextInTurn(): Waiting {
    const { bounds, latency, limit } = this.upstream;
    const [oldest, newest] = [this.queue.first!.value, this.queue.last!.value];
    const isStale = ({ frame }: Waiting): boolean => frame.timeLeftMs < (bounds.deadline + latency.lateMs) / 2;
    return limit.onTrial || (isStale(oldest) && !isStale(newest)) ? newest : oldest;
  }

  private isFree(now: number): boolean {
    const { inFlight, limit, pace } = this.upstream;
    return inFlight < limit.value && pace.delayMs(now) === 0;
  }

  private refusalOfWait(frame: CallFrame, now: number): CallShedError | undefined {
    const { latency, limit, pace, bounds } = this.upstream;
    const ahead = this.queue.size;
    const heldMs = pace.delayMs(now);
    const reason = heldMs > 0 ? 'throttled' : 'overloaded';
    // The limit may be lifted in a moment, so a call waits for as long as it can.
    const turnMs = Math.max(limit.unproven ? 0 : latency.ms / limit.value, pace.gapMs(now));
    const waitMs = (heldMs || turnMs) + ahead * turnMs;
    const periodMs = Math.max(latency.lateMs, 4 * turnMs);
    const standing = !limit.unproven && this.backlog.isStanding(now, ahead, periodMs);
    const longest = Math.min(
      frame.timeLeftMs - latency.neededMs,
      standing && ahead > 0 ? turnMs + latency.slackMs / 4 : Infinity,
    );
    if (ahead < bounds.queueCapacity && waitMs <= longest) return undefined;
    if (standing) this.backlog.keepShort(now, periodMs);
    return this.shed(reason, waitMs);
  }

  private wait(frame: CallFrame): Promise<Attempt> {
    const { queue, upstream, scheduler } = this;
    let attempt: Attempt;
    const waiting = scheduler.park(frame, this.name, (waiter) => {
      const link = queue.push({ frame, waiter, take: (begun) => (attempt = begun) });
      const lastChanceIn = frame.timeLeftMs - upstream.latency.neededMs;
      const timer = scheduler.clock.setTimer(() => waiter.refuse(this.shed('deadline')), lastChanceIn, false);
      return () => {
        queue.remove(link);
        timer.cancel();
        if (queue.size > 0) return;
        this.paceTimer?.cancel();
        this.paceTimer = undefined;
      };
    });
    this.advance();
    return waiting.then(() => attempt);
  }

  private shed(reason: ShedReason, retryAfterMs = 0): CallShedError {
    return new CallShedError(this.name, reason, Math.max(retryAfterMs, this.upstream.latency.ms));
  }
}
