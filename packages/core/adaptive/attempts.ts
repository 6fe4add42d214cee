import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import { CallShedError } from '../errors/errors.js';
import { failureOf } from '../failures/failure-of.js';
import type { NamedPolicy } from '../policy/named-policy.js';
import { Admission } from './admission.js';
import type { Attempt, Outcome } from './attempt.js';
import { outcomeOf } from './classify.js';
import { callsSoFar, whoGaveUp } from './given-up.js';
import type { AdaptiveConfig } from './options.js';
import type { Upstream } from './upstream.js';

export type Owner = Pick<NamedPolicy<AdaptiveConfig>, 'name' | 'config' | 'scheduler' | 'random' | 'logger' | 'report'>;

/** Makes each attempt: has it admitted, runs it, and tells the judges how it went. */
export class Attempts {
  readonly admission: Admission;

  constructor(
    private readonly owner: Owner,
    readonly upstream: Upstream,
  ) {
    this.admission = new Admission(owner.name, upstream, owner.scheduler);
  }

  run(frame: CallFrame, next: Step): Promise<unknown> {
    const admitted = this.admission.admit(frame);
    if (admitted instanceof CallShedError) return Promise.reject(admitted);
    if (admitted instanceof Promise) return admitted.then((attempt) => this.attend(attempt, frame, next));
    return this.attend(admitted, frame, next);
  }

  private attend(attempt: Attempt, frame: CallFrame, next: Step): Promise<unknown> {
    const { upstream } = this;
    const since = callsSoFar();
    return next(frame).then(
      (result) => {
        upstream.end(attempt, 'answered', upstream.time.now());
        this.release();
        return result;
      },
      (error: unknown) => {
        const now = upstream.time.now();
        const inner = whoGaveUp(since, error);
        if (inner.length > 0) frame.call.exhaustedOnly = true;
        // An inner call of this same instance has told the judges already.
        const outcome = inner.includes(upstream) ? 'silent' : this.outcomeOf(error, frame, now - attempt.startedAt);
        upstream.end(attempt, outcome, now, failureOf(error).retryAfterMs);
        this.releaseAfterWork(frame);
        throw error;
      },
    );
  }

  private outcomeOf(error: unknown, frame: CallFrame, tookMs: number): Outcome {
    const { config } = this.owner;
    // Its caller, or its wait in the queue, may have left it too little time for a timeout to mean anything.
    const hadItsChance = tookMs >= Math.min(config.deadline / 2, 2 * this.upstream.latency.lateMs);
    try {
      return outcomeOf(config, error, frame.cancelled, hadItsChance);
    } catch (failure) {
      this.owner.report('an error predicate', failure);
      return 'silent';
    }
  }

  /** Work that ignores its signal is still a load on the upstream. It may never end, so it counts for one more deadline at most. */
  private releaseAfterWork(frame: CallFrame): void {
    if (!frame.cancelled || this.owner.scheduler.closing) return this.release();
    let held = true;
    const release = (): void => {
      timer.cancel();
      if (held) this.release();
      held = false;
    };
    const timer = this.owner.scheduler.setTimer(release, this.owner.config.deadline, false);
    frame.afterWork(release);
    this.admission.advance();
  }

  private release(): void {
    this.upstream.inFlight--;
    this.admission.advance();
  }
}
