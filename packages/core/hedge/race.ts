import { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import { isDenial } from '../failures/denial.js';
import { failureOf } from '../failures/failure-of.js';
import type { Timer } from '../time/clock.js';
import type { Scheduler } from '../time/scheduler.js';

/** What a race asks and tells its hedge. */
export interface Referee {
  readonly scheduler: Scheduler;
  /** Whether this attempt may start. */
  permit(attempt: number, delayMs: number): boolean;
  /** The call had its answer, or the first value of it, after this long. */
  answeredAfter(ms: number): void;
}

/** The frame of one attempt. A frame tracks one child at a time, so the race passes cancellation on to these. */
class Runner extends CallFrame {
  running = true;
  error: unknown = undefined;

  constructor(
    private readonly owner: Race,
    parent: CallFrame,
    readonly attempt: number,
  ) {
    super(parent.call, true, parent);
  }

  override commit(answered: boolean): void {
    if (this.cancelled) return;
    this.owner.decide(this, answered);
    super.commit(answered);
  }

  /** A closing application refuses an attempt that waits. That is no reason to end one that is already at work. */
  override abortCall(reason: unknown): void {
    if (this.owner.hasRivalOf(this)) this.cancel(reason);
    else super.abortCall(reason);
  }
}

/** The attempts of one call. */
export class Race {
  readonly outcome: Promise<unknown>;
  readonly startedAt: number;
  /** The attempt whose outcome is the call's. */
  winner: Runner | undefined = undefined;
  private readonly frame: CallFrame;
  /** Not a literal, which V8 may allocate in the old generation, where it would keep the whole call alive. */
  private readonly runners = Array.of<Runner>();
  private resolve!: (result: unknown) => void;
  private reject!: (error: unknown) => void;
  private timer: Timer | undefined = undefined;
  private timed = false;
  /** What the caller got. A loser's response is freed unless this holds it too. */
  private given: unknown = undefined;

  constructor(
    private readonly referee: Referee,
    parent: CallFrame,
    private readonly next: Step,
    private readonly delayMs: number,
    private hedgesLeft: number,
  ) {
    this.startedAt = referee.scheduler.clock.now();
    this.outcome = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    const frame = (this.frame = parent.fork());
    frame.teardown = () => {
      this.stopHedging();
      // It would have taken longer still. Leaving it out would make an upstream that times out look quick.
      if (this.elapsedMs > delayMs && this.runners.some((runner) => runner.running)) this.time();
      for (const runner of this.runners) runner.cancel(frame.reason, frame.cancellation);
    };
    this.start();
  }

  get elapsedMs(): number {
    return this.referee.scheduler.clock.now() - this.startedAt;
  }

  hasRivalOf(runner: Runner): boolean {
    return this.runners.some((other) => other !== runner && other.running && !other.cancelled);
  }

  /** To the policies further in, a loser is a call whose caller has gone, which none of them counts as a failure. */
  decide(winner: Runner, answered: boolean): void {
    if (answered) this.time();
    if (this.winner) return;
    this.winner = winner;
    this.stopHedging();
    for (const runner of this.runners) {
      if (runner === winner) continue;
      if (runner.running) runner.cancel(new DOMException('Another attempt of the call won', 'AbortError'));
    }
  }

  private start(): void {
    const runner = new Runner(this, this.frame, this.runners.length + 1);
    this.runners.push(runner);
    if (this.hedgesLeft > 0) this.hedgeLater();
    this.next(runner).then(
      (result) => this.succeed(runner, result),
      (error: unknown) => this.fail(runner, error),
    );
  }

  /** Through a promise, so that the hedge runs in the caller's async context and not in the timer's. */
  private hedgeLater(): void {
    const { referee, delayMs } = this;
    void new Promise((wake) => (this.timer = referee.scheduler.setTimer(wake, delayMs, true))).then(() => {
      if (this.hedgesLeft === 0 || this.frame.call.exhaustedOnly || referee.scheduler.closing) return;
      // A listener may have aborted the call.
      if (!referee.permit(this.runners.length + 1, delayMs) || this.frame.cancelled) return;
      this.hedgesLeft--;
      this.start();
    });
  }

  private stopHedging(): void {
    this.hedgesLeft = 0;
    this.timer?.cancel();
  }

  /** If a hedge won, the first attempt would have taken longer than this. It ranks as slow either way. */
  private time(): void {
    if (!this.timed) this.referee.answeredAfter(this.elapsedMs);
    this.timed = true;
  }

  private succeed(runner: Runner, result: unknown): void {
    runner.running = false;
    if (this.winner && this.winner !== runner) return discard(result, this.given);
    this.decide(runner, true);
    this.end(result);
    this.resolve(result);
  }

  private fail(runner: Runner, error: unknown): void {
    runner.running = false;
    if (this.winner && this.winner !== runner) return discard(error, this.given);
    runner.error = error;
    const { kind } = failureOf(error);
    if (isDenial(error)) runner.call.denied = true;
    if (!this.winner && this.runners.some((other) => other.running)) {
      if (kind === 'permanent' || kind === 'throttled') this.stopHedging();
      return;
    }
    // The first attempt's error is the one that the call would have had. A hedge may only have been refused.
    const thrown = this.frame.cancelled ? this.frame.reason : (this.winner ?? this.runners[0]!).error;
    this.stopHedging();
    this.end(thrown);
    this.reject(thrown);
  }

  private end(given: unknown): void {
    this.given = given;
    for (const { error } of this.runners) if (error !== given) discard(error, given);
  }
}
