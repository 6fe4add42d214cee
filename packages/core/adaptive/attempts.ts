import type { CallFrame } from '../call/call-frame.js';
import type { Step } from '../call/stage.js';
import { causeChain } from '../errors/causes.js';
import { CallShedError } from '../errors/errors.js';
import { failureOf } from '../failures/failure-of.js';
import type { NamedPolicy } from '../policy/named-policy.js';
import { Admission } from './admission.js';
import { waitedInVain, type Attempt, type Outcome } from './attempt.js';
import { outcomeOf } from './classify.js';
import { callsSoFar, whoGaveUp } from './given-up.js';
import type { AdaptiveConfig } from './options.js';
import type { Upstream } from './upstream.js';

export type Owner = Pick<NamedPolicy<AdaptiveConfig>, 'name' | 'config' | 'scheduler' | 'random' | 'logger' | 'report'>;

const isShed = (error: unknown): boolean => [...causeChain(error)].some((each) => each instanceof CallShedError);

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
    if (admitted instanceof Promise) return admitted.then((attempt) => this.attend(attempt, frame, next, true));
    return this.attend(admitted, frame, next, admitted.isRetry);
  }

  /** A `belated` attempt has only a part of its call's time. */
  private attend(attempt: Attempt, frame: CallFrame, next: Step, belated: boolean): Promise<unknown> {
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
        const tookMs = now - attempt.startedAt;
        const inner = whoGaveUp(since, error);
        const nested = inner.includes(upstream);
        if (inner.length > 0) frame.call.exhaustedOnly = true;
        // An inner call of this same instance has told the judges already.
        const outcome = nested ? 'silent' : this.outcomeOf(error, frame, tookMs);
        if (waitedInVain(outcome) && !(belated && frame.cancelled)) upstream.latency.timedOut(tookMs, now);
        upstream.end(attempt, outcome, now, failureOf(error).retryAfterMs);
        // Its outer calls could otherwise take every turn for good, and leave none for the calls that they wait for.
        if (nested && isShed(error)) upstream.lift('its calls wait for each other');
        this.releaseAfterWork(frame);
        throw error;
      },
    );
  }

  private outcomeOf(error: unknown, frame: CallFrame, tookMs: number): Outcome {
    const { config } = this.owner;
    try {
      return outcomeOf(config, error, frame.cancelled, this.upstream.latency.isWait(tookMs));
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
    this.upstream.traffic.inFlight--;
    this.admission.advance();
  }
}
