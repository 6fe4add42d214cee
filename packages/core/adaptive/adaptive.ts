import type { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import { CallShedError } from '../errors/errors.js';
import { withCallerTrace } from '../policy/caller-trace.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import { limitTime, type TimeLimit } from '../time-limiter/limit-time.js';
import { Attempts } from './attempts.js';
import { AdaptiveEvents, type AdaptiveEvent, type AdaptiveState } from './events.js';
import { noteGivenUp, numberCall } from './given-up.js';
import { adaptivePattern, type AdaptiveConfig, type AdaptiveOptions } from './options.js';
import { Retries } from './retries.js';
import { Upstream } from './upstream.js';

/** What it believes now, and its finished calls by how they ended. A call that its caller aborted is in none of them. */
export interface AdaptiveMetrics {
  /** How many attempts may be in flight. It is `maxConcurrentCalls`, by default `Infinity`, while none has been learnt. */
  readonly limit: number;
  /** How many attempts may begin each second; `Infinity` unless it is pacing. */
  readonly callsPerSecond: number;
  /** How long an answer takes with nothing queued in front of it; 0 until there has been one. */
  readonly usualLatencyMs: number;
  readonly inFlight: number;
  readonly queuedCalls: number;
  readonly successfulCalls: number;
  readonly failedCalls: number;
  readonly timedOutCalls: number;
  readonly shedCalls: number;
  readonly retries: number;
}

const noCalls = () => ({ successfulCalls: 0, failedCalls: 0, timedOutCalls: 0, shedCalls: 0, retries: 0 });

/**
 * Settles each call by a deadline, and finds the rest for itself: how many calls the upstream can take at once,
 * the pace of its quota, whether it is down, and when a retry is worth making.
 */
export class Adaptive extends KeyedPolicy<AdaptiveConfig, AdaptiveEvent, AdaptiveEvents> {
  private counts = noCalls();
  private timeLimit!: TimeLimit;
  private readonly upstream = new Upstream(this.config, this.clock, (reason) => this.announce(reason));
  private readonly attempts = new Attempts(this, this.upstream);
  private retries: Retries | undefined = undefined;
  /** As listeners last heard them. */
  private announced = { state: this.state, limit: this.upstream.limit.value };

  constructor(name: string, options: AdaptiveOptions = {}, environment: PolicyEnvironment = {}) {
    super(adaptivePattern, AdaptiveEvents, name, options, environment);
    this.reconfigured();
  }

  /** What it believes about the upstream. Only calls change it. */
  get state(): AdaptiveState {
    return this.upstream.state;
  }

  get metrics(): AdaptiveMetrics {
    const { limit, pace, latency, traffic, time } = this.upstream;
    return {
      limit: limit.value,
      callsPerSecond: 1000 / pace.gapMs(time.now()),
      usualLatencyMs: latency.usualMs,
      inFlight: traffic.inFlight,
      queuedCalls: this.attempts.admission.queued,
      ...this.counts,
    };
  }

  /** Forgets what it has learnt, for every key too. Calls in flight go on, and waiting ones begin. */
  reset(): void {
    this.counts = noCalls();
    this.retries = undefined;
    this.upstream.forget('it was reset');
    this.reconfigured();
    this.resetParts();
  }

  /** @internal */
  run(frame: CallFrame, next: Step): Promise<unknown> {
    const { timeLimit, retries } = this;
    const number = numberCall();
    const limited = limitTime(frame, this, timeLimit);
    const timer = limited.timer!;
    const startedAt = timer.dueAt - timeLimit.timeoutDuration;
    return (retries ? retries.run(limited, next) : this.attempts.run(limited, next)).then(
      (result) => {
        timer.cancel();
        this.counts.successfulCalls++;
        if (this.events.wants('SUCCESS')) this.emitFinished('SUCCESS', startedAt, undefined);
        return result;
      },
      (error: unknown) => {
        timer.cancel();
        // It ran out of time, or was aborted, while a retry waited.
        if (retries && limited.cancelled) discard(frame.lastError, error);
        if (frame.cancelled) {
          this.upstream.callerLeft(this.clock.now() - startedAt);
          throw error;
        }
        noteGivenUp(error, number, this.upstream);
        this.countFailure(limited, startedAt, error);
        throw error;
      },
    );
  }

  /** @internal What has been learnt stays. Calls in flight keep the deadline that they started with. */
  protected reconfigured(): void {
    const { deadline, idempotent, writableStackTraceEnabled } = this.config;
    this.timeLimit = { timeoutDuration: deadline, cancelRunningFuture: true, writableStackTraceEnabled };
    this.retries = idempotent ? (this.retries ?? new Retries(this, this.attempts, this.countRetry)) : undefined;
    this.upstream.setBounds(this.config);
    this.announce('its options changed');
    this.attempts.admission.advance();
  }

  /** @internal */
  protected get inUse(): boolean {
    const { upstream } = this;
    return (
      upstream.traffic.inFlight > 0 ||
      this.attempts.admission.queued > 0 ||
      (this.state !== 'HEALTHY' && !upstream.idle)
    );
  }

  private countFailure(limited: CallFrame, startedAt: number, error: unknown): void {
    if (error instanceof CallShedError && error.instanceName === this.name) {
      this.counts.shedCalls++;
      if (this.timeLimit.writableStackTraceEnabled) withCallerTrace(error, limited.call);
      if (this.events.wants('CALL_SHED')) this.emit({ type: 'CALL_SHED', reason: error.reason });
      return;
    }
    const type = limited.cancelled ? 'TIMEOUT' : 'ERROR';
    this.counts[limited.cancelled ? 'timedOutCalls' : 'failedCalls']++;
    if (this.events.wants(type)) this.emitFinished(type, startedAt, error);
  }

  private countRetry = (attempt: number, waitMs: number, error: unknown): void => {
    this.counts.retries++;
    if (this.events.wants('RETRY')) this.emit({ type: 'RETRY', attempt, waitMs, error });
  };

  private emitFinished(type: 'SUCCESS' | 'ERROR' | 'TIMEOUT', startedAt: number, error: unknown): void {
    const now = this.clock.now();
    this.emit({ type, durationMs: Math.max(now - startedAt, 0), error }, now);
  }

  private announce(reason: string): void {
    const { announced: before, state } = this;
    const limit = this.upstream.limit.value;
    this.announced = { state, limit };
    if (state !== before.state) this.emit({ type: 'STATE_TRANSITION', from: before.state, to: state, reason });
    if (limit !== before.limit) this.emit({ type: 'LIMIT_CHANGED', limit, reason });
  }
}
