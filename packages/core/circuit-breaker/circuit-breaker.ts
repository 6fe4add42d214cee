import type { Step } from '../call/call.js';
import type { Scope } from '../call/scope.js';
import { CallNotPermittedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import { blamingStore } from '../store/refusal.js';
import type { SharedPhase } from '../store/shared-state.js';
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
import { isLasting, Phase } from './phase.js';
import { SharedCircuit, type Order } from './shared-circuit.js';
import { Tally, type CircuitBreakerMetrics } from './tally.js';

/** Refuses calls for a while when too many recent ones failed or were slow. */
export class CircuitBreaker extends KeyedPolicy<CircuitBreakerConfig, CircuitBreakerEvent, CircuitBreakerEvents> {
  /** @internal */
  phase: Phase;
  private fleet: SharedCircuit | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private running = 0;

  constructor(name: string, options: CircuitBreakerOptions = {}, environment: PolicyEnvironment = {}) {
    super(circuitBreakerPattern, CircuitBreakerEvents, name, options, environment);
    const { config } = this;
    // A forced start belongs to the instance as a whole, so that lifting it frees every key.
    const state = isLasting(config.initialState) && this.key !== undefined ? 'CLOSED' : config.initialState;
    this.phase = new Phase(state, this.clock.now(), undefined, config, this.random);
    this.armTimer();
    this.share();
  }

  /** Reading it never changes it: OPEN turns HALF_OPEN at the next call after its wait. */
  get state(): CircuitState {
    return this.phase.state;
  }

  get metrics(): CircuitBreakerMetrics {
    if (this.key === undefined) this.fleet?.metricsRead();
    return this.phase.tally.metrics(this.config, this.clock.now());
  }

  /**
   * Asks for a permit. Give each one back through `onSuccess`, `onError`, `onResult` or `releasePermission`.
   * It cannot wait for a store, so on a shared breaker it limits only this process's trials.
   */
  tryAcquirePermission(): boolean {
    if (this.phase.state === 'CLOSED' && !this.fleet) return true;
    this.endOpenWait();
    if (this.fleet && this.refusesAlone(this.fleet)) return this.deny();
    const { phase } = this;
    if (phase.state === 'HALF_OPEN' && phase.permits > 0) {
      phase.permits--;
      return true;
    }
    return (phase.state !== 'HALF_OPEN' && phase.state !== 'OPEN' && phase.state !== 'FORCED_OPEN') || this.deny();
  }

  /** Gives a permit back with no outcome. */
  releasePermission(): void {
    this.giveBack(this.phase);
  }

  onSuccess(durationMs: number): void {
    this.record(this.phase, 'SUCCESS', durationMs, this.clock.now());
  }

  onError(durationMs: number, error: unknown): void {
    this.record(this.phase, this.classify(classifyError, error), durationMs, this.clock.now(), error);
  }

  /** Like `onSuccess`, but `recordResultPredicate` may make the result a failure. */
  onResult(durationMs: number, result: unknown): void {
    this.record(this.phase, this.classify(classifyResult, result), durationMs, this.clock.now());
  }

  /** Enters any state afresh. FORCED_OPEN, DISABLED and METRICS_ONLY last until the next manual change, and cover every key. */
  transitionTo(state: CircuitState): void {
    if (!CIRCUIT_STATES.includes(state)) {
      throw new TypeError(`transitionTo() takes one of ${CIRCUIT_STATES.join(', ')}, but got ${describeValue(state)}.`);
    }
    this.move(state, 'transition');
  }

  /** Closes the breaker, for every key too, and forgets its calls. */
  reset(): void {
    this.move('CLOSED', 'reset');
    this.finishReset();
  }

  /** @internal */
  run(scope: Scope, next: Step): Promise<unknown> {
    this.noteCaller(scope);
    if (this.fleet) {
      this.endOpenWait();
      if (this.fleet.mustAsk) return this.askFleet(this.fleet, scope, next);
    }
    return this.tryAcquirePermission()
      ? this.attend(this.phase, scope, next)
      : Promise.reject(this.traced(this.refusal(), scope));
  }

  /** @internal Enters the phase that the fleet is in. */
  adopt(shared: SharedPhase): void {
    this.enter(Phase.adopted(shared, this.clock.now(), this.phase, this.config));
    if (shared.reset) this.finishReset();
  }

  /** @internal Makes the transition that the current phase's totals call for, if any. */
  judge(phase: Phase): void {
    const { config } = this;
    const { state, tally } = phase;
    if (state === 'OPEN' || !tally.isConclusive(config)) return;
    const failureRate = tally.failureRate(config);
    const slowCallRate = tally.slowCallRate(config);
    const failing = failureRate >= config.failureRateThreshold;
    const slow = slowCallRate >= config.slowCallRateThreshold;
    if (state === 'HALF_OPEN') return this.move(failing || slow ? 'OPEN' : 'CLOSED');
    if (failing && !phase.announcedFailureRate) {
      phase.announcedFailureRate = true;
      this.emit({ type: 'FAILURE_RATE_EXCEEDED', failureRate });
    }
    if (slow && !phase.announcedSlowCallRate) {
      phase.announcedSlowCallRate = true;
      this.emit({ type: 'SLOW_CALL_RATE_EXCEEDED', slowCallRate });
    }
    // A listener may have moved the breaker in the meantime.
    if ((failing || slow) && state === 'CLOSED' && phase === this.phase) this.move('OPEN');
  }

  /** @internal A new window starts empty; the state, and the end of an open wait, stay as they are. */
  protected reconfigured(previous: CircuitBreakerConfig): void {
    const { config, phase } = this;
    const reshaped =
      config.slidingWindowType !== previous.slidingWindowType ||
      config.slidingWindowSize !== previous.slidingWindowSize;
    if (reshaped && phase.state !== 'OPEN' && phase.state !== 'HALF_OPEN') phase.tally = new Tally(config, phase.state);
    this.armTimer();
    this.share();
  }

  /** @internal An open breaker that nobody has called since its wait ended has nothing left to protect. */
  protected get inUse(): boolean {
    const { phase } = this;
    return this.running > 0 || phase.silent || this.clock.now() <= phase.openUntil || this.fleet?.busy === true;
  }

  /** @internal */
  protected override get overridesKeys(): boolean {
    return isLasting(this.phase.state);
  }

  /** @internal */
  override retire(): void {
    super.retire();
    this.timer?.cancel();
    this.fleet?.unwatch();
  }

  private askFleet(fleet: SharedCircuit, scope: Scope, next: Step): Promise<unknown> {
    return fleet.ask(scope).then((admission) => {
      if (admission instanceof Phase) return this.attend(admission, scope, next);
      // The news may be that the whole instance is in a forced state.
      if (admission === 'again') return this.decider.run(scope, next);
      this.deny();
      throw this.traced(this.refusal(), scope);
    });
  }

  /** Runs a call that `phase` has admitted. */
  private attend(phase: Phase, scope: Scope, next: Step): Promise<unknown> {
    const startedAt = this.clock.now();
    this.running++;
    return next(scope).then(
      (result) => {
        const judged = this.config.recordResultPredicate !== undefined;
        this.finish(phase, judged ? this.classify(classifyResult, result) : 'SUCCESS', startedAt, undefined);
        return result;
      },
      (error: unknown) => {
        this.finish(phase, scope.aborted ? undefined : this.classify(classifyError, error), startedAt, error);
        throw error;
      },
    );
  }

  private share(): void {
    if (this.config.shared) this.fleet ??= new SharedCircuit(this, this.environment.store!);
    else {
      void this.fleet?.leave();
      this.fleet = undefined;
    }
  }

  private refusesAlone(fleet: SharedCircuit): boolean {
    const { state } = this.phase;
    const guarding = state === 'CLOSED' || state === 'HALF_OPEN';
    return guarding && !fleet.connected && this.config.whenStoreUnavailable === 'refuse';
  }

  private endOpenWait(): void {
    if (this.phase.state === 'OPEN' && this.clock.now() > this.phase.openUntil) this.move('HALF_OPEN');
  }

  private move(state: CircuitState, order?: Order): void {
    this.fleet?.moved(order);
    this.enter(new Phase(state, this.clock.now(), this.phase, this.config, this.random));
  }

  private enter(phase: Phase): void {
    const [from, to] = [this.phase.state, phase.state];
    this.phase = phase;
    this.armTimer();
    if (from !== to && this.events.wants('STATE_TRANSITION')) this.emit({ type: 'STATE_TRANSITION', from, to });
  }

  private finishReset(): void {
    this.resetParts();
    if (this.events.wants('RESET')) this.emit({ type: 'RESET' });
  }

  private giveBack(phase: Phase): void {
    phase.permits++;
    if (phase.state === 'HALF_OPEN') void this.fleet?.refresh();
  }

  private deny(): false {
    const { phase } = this;
    phase.tally.notPermitted++;
    if (!phase.silent && this.events.wants('NOT_PERMITTED')) this.emit({ type: 'NOT_PERMITTED' });
    return false;
  }

  private refusal(): CallNotPermittedError {
    const { state, openUntil } = this.phase;
    if (this.fleet && this.refusesAlone(this.fleet)) return blamingStore(new CallNotPermittedError(this.name, state));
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
      return 'IGNORED_ERROR';
    }
  }

  /** No verdict means that the caller aborted. */
  private finish(phase: Phase, verdict: Verdict | undefined, startedAt: number, error: unknown): void {
    this.running--;
    const now = this.clock.now();
    if (verdict) this.record(phase, verdict, now - startedAt, now, error);
    else this.giveBack(phase);
  }

  /** The outcome counts in the phase that admitted the call, and moves the breaker only if that phase is still on. */
  private record(phase: Phase, verdict: Verdict, durationMs: number, now: number, error?: unknown): void {
    if (verdict === 'IGNORED_ERROR') this.giveBack(phase);
    if (this.events.wants(verdict) && !this.phase.silent) this.emit({ type: verdict, durationMs, error });
    if (verdict === 'IGNORED_ERROR' || phase.silent) return;
    const { window } = phase.tally;
    window.slideTo(now);
    const failed = verdict === 'ERROR';
    const slow = durationMs > this.config.slowCallDurationThreshold;
    window.record(failed, slow);
    phase.outcomes++;
    if (this.fleet?.connected) return phase === this.phase ? this.fleet.record(failed, slow) : undefined;
    const spotless = phase.state === 'CLOSED' && window.failed === 0 && window.slow === 0;
    if (!spotless && phase === this.phase) this.judge(phase);
  }

  private armTimer(): void {
    this.timer?.cancel();
    const due = this.scheduler.closing ? undefined : this.phase.timedTransition(this.config);
    this.timer =
      due && this.scheduler.setTimer((stopped) => stopped || this.move(due.to), due.at - this.clock.now(), false);
  }
}
