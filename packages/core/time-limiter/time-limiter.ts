import type { Step } from '../call/stage.js';
import type { CallFrame } from '../call/call-frame.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { NamedPolicy } from '../policy/named-policy.js';
import { TimeLimiterEvents, type TimeLimiterEvent } from './events.js';
import { limitTime } from './limit-time.js';
import { timeLimiterPattern, type TimeLimiterConfig, type TimeLimiterOptions } from './options.js';

/** Finished calls, by how they ended. A call that its caller aborted is in none of them. */
export interface TimeLimiterMetrics {
  readonly successfulCalls: number;
  readonly failedCalls: number;
  readonly timedOutCalls: number;
}

const noCalls = () => ({ successfulCalls: 0, failedCalls: 0, timedOutCalls: 0 });

/** Rejects a call that takes too long, and aborts its signal so that the work stops too. */
export class TimeLimiter extends NamedPolicy<TimeLimiterConfig, TimeLimiterEvent, TimeLimiterEvents> {
  private counts = noCalls();

  constructor(name: string, options: TimeLimiterOptions = {}, environment: PolicyEnvironment = {}) {
    super(timeLimiterPattern, TimeLimiterEvents, name, options, environment);
  }

  get metrics(): TimeLimiterMetrics {
    return { ...this.counts };
  }

  reset(): void {
    this.counts = noCalls();
  }

  /** @internal */
  run(frame: CallFrame, next: Step): Promise<unknown> {
    const limited = limitTime(frame, this, this.configFor(frame));
    const timer = limited.timer!;
    return next(limited).then(
      (result) => {
        timer.cancel();
        this.counts.successfulCalls++;
        if (this.events.wants('SUCCESS')) this.emit({ type: 'SUCCESS' });
        return result;
      },
      (error: unknown) => {
        timer.cancel();
        if (!frame.cancelled) this.countFailure(limited.cancelled ? 'TIMEOUT' : 'ERROR', error);
        throw error;
      },
    );
  }

  /** @internal */
  protected reconfigured(): void {
    // Calls in flight keep the limit that they started with.
  }

  private countFailure(type: 'TIMEOUT' | 'ERROR', error: unknown): void {
    this.counts[type === 'TIMEOUT' ? 'timedOutCalls' : 'failedCalls']++;
    if (this.events.wants(type)) this.emit({ type, error });
  }
}
