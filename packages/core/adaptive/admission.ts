import type { CallFrame } from '../call/call-frame.js';
import { CallShedError, type ShedReason } from '../errors/errors.js';
import type { Timer } from '../time/clock.js';
import type { Scheduler, Waiter } from '../time/scheduler.js';
import type { Attempt } from './attempt.js';
import { JITTER_MS, PATIENCE } from './tuning.js';
import type { Upstream } from './upstream.js';
import { WaitingCalls } from './waiting-calls.js';

/** A timer for exactly the delay could leave a rounding error of it, too small to move the clock. */
const ROUNDING_MS = 0.001;

interface Waiting {
  readonly frame: CallFrame;
  readonly waiter: Waiter;
  /** With less time left than this, an attempt would only be work for nothing. */
  readonly leastMs: number;
  /** Why it would be shed, if not for what holds all calls back. */
  readonly reason: ShedReason | undefined;
  readonly take: (attempt: Attempt) => void;
}

/** Decides whether an attempt begins now, waits its turn, or is shed. */
export class Admission {
  private readonly waiting = new WaitingCalls<Waiting>();
  /** Runs while the next turn is only a matter of time. */
  private turnTimer: Timer | undefined = undefined;

  constructor(
    private readonly name: string,
    private readonly upstream: Upstream,
    private readonly scheduler: Scheduler,
  ) {}

  get queued(): number {
    return this.waiting.size;
  }

  admit(frame: CallFrame): Attempt | Promise<Attempt> | CallShedError {
    const { upstream, waiting } = this;
    const now = upstream.time.now();
    const { outage, patience, bounds } = upstream;
    upstream.asked(now);
    if (waiting.size === 0 && this.isFree(now)) {
      if (!outage.down) patience.admitted();
      return upstream.begin(now, frame.retryCount > 0);
    }
    const hopeless = outage.down ? !outage.mayEndSoon(now) : waiting.inLine(this.neededMs(now)) >= PATIENCE.brief;
    const refused = waiting.size >= bounds.queueCapacity || patience.refusesEarly(now, hopeless);
    return refused ? this.shed() : this.wait(frame, now);
  }

  /** Lets waiting calls begin, as far as the judges allow. */
  advance(): void {
    const { waiting, upstream } = this;
    if (waiting.size === 0) return;
    const now = upstream.time.now();
    while (waiting.size > 0 && this.isFree(now)) {
      const { frame, waiter, leastMs, reason, take } = this.nextInTurn(now);
      if (frame.timeLeftMs < leastMs) waiter.refuse(this.shed(reason));
      else {
        waiter.resume();
        take(upstream.begin(now, frame.retryCount > 0));
      }
    }
    const delayMs = waiting.size > 0 ? upstream.delayMs(now) : 0;
    this.turnTimer?.cancel();
    this.turnTimer = delayMs > 0 ? this.scheduler.clock.setTimer(this.onTurn, delayMs + ROUNDING_MS, false) : undefined;
  }

  private readonly onTurn = (): void => this.advance();

  /** The calls that failed may have been bad ones, so a probe is as far from them as can be. */
  private nextInTurn(now: number): Waiting {
    const { outage, patience } = this.upstream;
    return (
      outage.down || patience.callersAreLeaving(now) ? this.waiting.newest : this.waiting.next(this.neededMs(now))
    )!;
  }

  private isFree(now: number): boolean {
    return !this.upstream.full && this.upstream.delayMs(now) === 0;
  }

  /** The time that a call must have left to keep its place in line. */
  private neededMs(now: number): number {
    const { latency, patience, pace, bounds } = this.upstream;
    const surplus = patience.isLasting(now) || (pace.kind !== undefined && patience.isShedding(now));
    return Math.max(latency.neededMs, surplus ? PATIENCE.fresh * bounds.deadline : 0);
  }

  private wait(frame: CallFrame, now: number): Promise<Attempt> {
    const { waiting, upstream, scheduler } = this;
    const { timeLeftMs } = frame;
    const leastMs = Math.min(upstream.latency.usualMs, timeLeftMs) / 2;
    const reason = timeLeftMs < upstream.latency.neededMs ? 'deadline' : undefined;
    let attempt: Attempt;
    const turn = scheduler.park(frame, this.name, (waiter) => {
      const leave = waiting.add({ frame, waiter, leastMs, reason, take: (begun) => (attempt = begun) });
      const after = (ms: number, act: () => void): Timer => scheduler.clock.setTimer(act, ms, false);
      const shedTimer = after(PATIENCE.lastMoment * timeLeftMs, () => waiter.refuse(this.shed(reason)));
      const guessTimer = upstream.pace.isGuess
        ? after((timeLeftMs - this.neededMs(now)) / 2, this.dropGuess)
        : undefined;
      return () => {
        leave();
        shedTimer.cancel();
        guessTimer?.cancel();
        if (waiting.size === 0) this.turnTimer?.cancel();
      };
    });
    this.advance();
    return turn.then(() => attempt);
  }

  /** A call has used half of its spare time on a pace that is only a guess. */
  private readonly dropGuess = (): void => {
    if (this.upstream.pace.isGuess) this.upstream.pace.giveUp();
    this.advance();
  };

  private shed(reason = this.upstream.obstacle): CallShedError {
    const { upstream } = this;
    const { outage, latency, patience } = upstream;
    const now = upstream.time.now();
    patience.shed(now, outage.down ? outage.failureMs : 0);
    const retryAfterMs = Math.max(upstream.delayMs(now), outage.askedMs(now), latency.usualMs, JITTER_MS);
    return new CallShedError(this.name, reason, Math.ceil(retryAfterMs));
  }
}
