import type { Step } from '../call/call.js';
import type { Scope } from '../call/scope.js';
import { CallNotPermittedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import type { Timer } from '../time/clock.js';
import { classifyError, classifyResult, type Verdict } from './classify.js';
import { CircuitBreakerEvents, type CircuitBreakerEvent } from './events.js';
import {
  CIRCUIT_STATES,
  circuitBreakerPattern,
  type CircuitBreakerConfig,
  type CircuitBreakerOptions,
  type CircuitState,
} from './options.js';
import { Phase } from './phase.js';
import { Tally, type CircuitBreakerMetrics } from './tally.js';

const EVENT_TYPES = { success: 'SUCCESS', failure: 'ERROR', ignored: 'IGNORED_ERROR' } as const;

/** Refuses calls for a while when too many recent ones failed or were slow. */
export class CircuitBreaker extends KeyedPolicy<CircuitBreakerConfig, CircuitBreakerEvent, CircuitBreakerEvents> {
  private phase: Phase;
  private timer: Timer | undefined = undefined;
  private running = 0;

  constructor(name: string, options: CircuitBreakerOptions = {}, environment: PolicyEnvironment = {}) {
    super(circuitBreakerPattern, CircuitBreakerEvents, name, options, environment);
    const { config } = this;
    // A forced start belongs to the instance as a whole, so that lifting it frees every key.
    const forced = config.initialState === 'FORCED_OPEN' || config.initialState === 'DISABLED';
    const state = forced && this.key !== undefined ? 'CLOSED' : config.initialState;
    this.phase = new Phase(state, this.clock.now(), undefined, config, this.random);
    this.armTimer();
  }

  /** Reading it never changes it: OPEN turns HALF_OPEN at the next call after its wait. */
  get state(): CircuitState {
    return this.phase.state;
  }

  get metrics(): CircuitBreakerMetrics {
    return this.phase.tally.metrics(this.config, this.clock.now());
  }

  /** Asks for a permit. Give each one back through `onSuccess`, `onError`, `onResult` or `releasePermission`. */
  tryAcquirePermission(): boolean {
    if (this.phase.state === 'CLOSED') return true;
    if (this.phase.state === 'OPEN' && this.clock.now() > this.phase.openUntil) this.transitionTo('HALF_OPEN');
    const { phase } = this;
    if (phase.state === 'HALF_OPEN' && phase.permits > 0) {
      phase.permits--;
      return true;
    }
    if (phase.state !== 'HALF_OPEN' && phase.state !== 'OPEN' && phase.state !== 'FORCED_OPEN') return true;
    phase.tally.notPermitted++;
    if (!phase.silent && this.events.wants('NOT_PERMITTED')) this.emit({ type: 'NOT_PERMITTED' });
    return false;
  }

  /** Gives a permit back with no outcome. */
  releasePermission(): void {
    this.phase.permits++;
  }

  onSuccess(durationMs: number): void {
    this.record(this.phase, 'success', durationMs, this.clock.now());
  }

  onError(durationMs: number, error: unknown): void {
    this.record(this.phase, this.classify(classifyError, error), durationMs, this.clock.now(), error);
  }

  /** Like `onSuccess`, but `recordResultPredicate` may make the result a failure. */
  onResult(durationMs: number, result: unknown): void {
    this.record(this.phase, this.classify(classifyResult, result), durationMs, this.clock.now());
  }

  /** Enters any state afresh. FORCED_OPEN and DISABLED last until the next manual change, and cover every key. */
  transitionTo(state: CircuitState): void {
    if (!CIRCUIT_STATES.includes(state)) {
      throw new TypeError(`transitionTo() takes one of ${CIRCUIT_STATES.join(', ')}, but got ${describeValue(state)}.`);
    }
    const from = this.phase.state;
    this.phase = new Phase(state, this.clock.now(), this.phase, this.config, this.random);
    this.armTimer();
    if (from !== state && this.events.wants('STATE_TRANSITION'))
      this.emit({ type: 'STATE_TRANSITION', from, to: state });
  }

  /** Closes the breaker, for every key too, and forgets its calls. */
  reset(): void {
    this.transitionTo('CLOSED');
    this.resetParts();
    if (this.events.wants('RESET')) this.emit({ type: 'RESET' });
  }

  /** @internal */
  run(scope: Scope, next: Step): Promise<unknown> {
    if (!this.tryAcquirePermission()) return Promise.reject(this.refusal());
    const { phase } = this;
    const startedAt = this.clock.now();
    this.running++;
    return next(scope).then(
      (result) => {
        const judged = this.config.recordResultPredicate !== undefined;
        this.finish(phase, judged ? this.classify(classifyResult, result) : 'success', startedAt, undefined);
        return result;
      },
      (error: unknown) => {
        this.finish(phase, scope.aborted ? undefined : this.classify(classifyError, error), startedAt, error);
        throw error;
      },
    );
  }

  /** @internal A new window starts empty; the state, and the end of an open wait, stay as they are. */
  protected reconfigured(previous: CircuitBreakerConfig): void {
    const { config, phase } = this;
    const reshaped =
      config.slidingWindowType !== previous.slidingWindowType ||
      config.slidingWindowSize !== previous.slidingWindowSize;
    if (reshaped && phase.state !== 'OPEN' && phase.state !== 'HALF_OPEN') phase.tally = new Tally(config, phase.state);
    this.armTimer();
  }

  /** @internal An open breaker that nobody has called since its wait ended has nothing left to protect. */
  protected get inUse(): boolean {
    const { phase } = this;
    return this.running > 0 || phase.silent || this.clock.now() <= phase.openUntil;
  }

  /** @internal */
  protected override get overridesKeys(): boolean {
    return this.phase.silent;
  }

  /** @internal */
  protected override evicted(): void {
    this.timer?.cancel();
  }

  private refusal(): CallNotPermittedError {
    const { state, openUntil } = this.phase;
    return new CallNotPermittedError(
      this.name,
      state,
      state === 'OPEN' ? Math.max(openUntil - this.clock.now(), 0) : undefined,
    );
  }

  /** A predicate that throws cannot say what the call was, so the call is not counted. */
  private classify(rule: (config: CircuitBreakerConfig, value: unknown) => Verdict, value: unknown): Verdict {
    try {
      return rule(this.config, value);
    } catch (error) {
      this.report('a predicate', error);
      return 'ignored';
    }
  }

  /** No verdict means that the caller aborted. */
  private finish(phase: Phase, verdict: Verdict | undefined, startedAt: number, error: unknown): void {
    this.running--;
    const now = this.clock.now();
    if (verdict) this.record(phase, verdict, now - startedAt, now, error);
    else phase.permits++;
  }

  /** The outcome counts in the phase that admitted the call, and moves the breaker only if that phase is still on. */
  private record(phase: Phase, verdict: Verdict, durationMs: number, now: number, error?: unknown): void {
    if (verdict === 'ignored') phase.permits++;
    const type = EVENT_TYPES[verdict];
    if (this.events.wants(type) && !this.phase.silent) this.emit({ type, durationMs, error });
    if (verdict === 'ignored' || phase.silent) return;
    const { window } = phase.tally;
    window.slideTo(now);
    window.record(verdict === 'failure', durationMs > this.config.slowCallDurationThreshold);
    const spotless = phase.state === 'CLOSED' && window.failed === 0 && window.slow === 0;
    if (!spotless && phase === this.phase) this.judge(phase);
  }

  private judge(phase: Phase): void {
    const { config } = this;
    const { state, tally } = phase;
    if (state === 'OPEN' || !tally.isConclusive(config)) return;
    const failureRate = tally.failureRate(config);
    const slowCallRate = tally.slowCallRate(config);
    const failing = failureRate >= config.failureRateThreshold;
    const slow = slowCallRate >= config.slowCallRateThreshold;
    if (state === 'HALF_OPEN') return this.transitionTo(failing || slow ? 'OPEN' : 'CLOSED');
    if (failing && !phase.announcedFailureRate) {
      phase.announcedFailureRate = true;
      this.emit({ type: 'FAILURE_RATE_EXCEEDED', failureRate });
    }
    if (slow && !phase.announcedSlowCallRate) {
      phase.announcedSlowCallRate = true;
      this.emit({ type: 'SLOW_CALL_RATE_EXCEEDED', slowCallRate });
    }
    // A listener may have moved the breaker in the meantime.
    if ((failing || slow) && state === 'CLOSED' && phase === this.phase) this.transitionTo('OPEN');
  }

  private armTimer(): void {
    this.timer?.cancel();
    const due = this.scheduler.closing ? undefined : this.phase.timedTransition(this.config);
    this.timer =
      due &&
      this.scheduler.setTimer((stopped) => stopped || this.transitionTo(due.to), due.at - this.clock.now(), false);
  }
}
