import type { Step } from '../call/stage.js';
import type { CallFrame } from '../call/call-frame.js';
import type { Tail } from '../call/tail.js';
import { CallNotPermittedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { GatedPolicy } from '../policy/gated-policy.js';
import { LocalCircuit, type Circuit } from './circuit.js';
import { classifyError, classifyResult, type Verdict } from './classify.js';
import { CircuitBreakerEvents, type CircuitBreakerEvent } from './events.js';
import { lastValueOf } from './last-value.js';
import {
  CIRCUIT_STATES,
  circuitBreakerPattern,
  type CircuitBreakerConfig,
  type CircuitBreakerOptions,
  type CircuitState,
} from './options.js';
import { isLasting, type Phase } from './phase.js';
import { SharedCircuit } from './shared-circuit.js';
import type { CircuitBreakerMetrics } from './tally.js';

/** Refuses calls for a while when too many recent ones failed or were slow. */
export class CircuitBreaker extends GatedPolicy<CircuitBreakerConfig, CircuitBreakerEvent, CircuitBreakerEvents> {
  private readonly local = new LocalCircuit(this, (event) => {
    if (event.type === 'RESET') this.resetParts();
    if (this.events.wants(event.type)) this.emit(event);
  });
  /** @internal */
  protected gate: Circuit = this.gateFor(this.local, SharedCircuit);
  private toldOfStreamEnds = false;

  constructor(name: string, options: CircuitBreakerOptions = {}, environment: PolicyEnvironment = {}) {
    super(circuitBreakerPattern, CircuitBreakerEvents, name, options, environment);
  }

  /** Reading it never changes it: OPEN turns HALF_OPEN at the next call after its wait. */
  get state(): CircuitState {
    return this.phase.state;
  }

  get metrics(): CircuitBreakerMetrics {
    if (this.key === undefined) this.gate.metricsRead?.();
    return this.phase.tally.metrics(this.config, this.clock.now());
  }

  /**
   * Asks for a permit. Give each one back through `onSuccess`, `onError`, `onResult` or `releasePermission`.
   * It cannot wait for a store, so on a shared breaker it limits only this process's trials.
   */
  tryAcquirePermission(): boolean {
    return this.gate.tryAcquire() !== undefined || this.deny();
  }

  /** Gives a permit back with no outcome. */
  releasePermission(): void {
    this.gate.release(this.phase);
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
    this.local.move(state, 'transition');
  }

  /** Closes the breaker, for every key too, and forgets its calls. */
  reset(): void {
    this.local.move('CLOSED', 'reset');
  }

  /** @internal */
  get phase(): Phase {
    return this.local.phase;
  }

  /** @internal */
  protected reconfigured(previous: CircuitBreakerConfig): void {
    this.local.reconfigured(previous);
    this.gate = this.gateFor(this.local, SharedCircuit, this.gate);
  }

  /** @internal */
  protected override get overridesKeys(): boolean {
    return isLasting(this.phase.state);
  }

  /** @internal */
  override retire(): void {
    super.retire();
    this.local.retire();
    this.gate.unwatch?.();
  }

  /** @internal */
  protected proceed(admitting: Phase | undefined, frame: CallFrame, next: Step): Promise<unknown> {
    if (admitting) return this.attend(admitting, frame, next);
    this.deny();
    const { state, openUntil } = this.phase;
    const retryAfterMs = state === 'OPEN' ? Math.max(openUntil - this.clock.now(), 0) : undefined;
    return this.refuse(new CallNotPermittedError(this.name, state, retryAfterMs), frame);
  }

  /** Runs a call that `phase` has admitted. */
  private attend(phase: Phase, frame: CallFrame, next: Step): Promise<unknown> {
    const startedAt = this.clock.now();
    this.local.running++;
    frame.call.tailTimers = this.scheduler;
    const { recordResultPredicate } = this.config;
    if (recordResultPredicate) (frame.call.resultRules ??= new Set()).add(recordResultPredicate);
    return next(frame).then(
      (result) => {
        const verdict = recordResultPredicate ? this.verdictOnResult(result, frame) : 'SUCCESS';
        const tail = verdict === 'SUCCESS' ? frame.call.tailOf?.(result) : undefined;
        if (tail) this.finishWith(tail, phase, this.clock.now() - startedAt);
        else this.finish(phase, verdict, startedAt, undefined);
        return result;
      },
      (error: unknown) => {
        this.finish(phase, frame.aborted ? undefined : this.classify(classifyError, error), startedAt, error);
        throw error;
      },
    );
  }

  private deny(): false {
    this.phase.tally.notPermitted++;
    if (!this.phase.silent && this.events.wants('NOT_PERMITTED')) this.emit({ type: 'NOT_PERMITTED' });
    return false;
  }

  /** A stream has failed if its first or its last value says so. */
  private verdictOnResult(result: unknown, frame: CallFrame): Verdict {
    const first = this.classify(classifyResult, result);
    const noted = lastValueOf(frame);
    if (!noted) return first;
    const last = this.classify(classifyResult, noted.value);
    const failedEnd =
      first === 'SUCCESS' && last === 'ERROR' ? 'last' : first === 'ERROR' && last === 'SUCCESS' && 'first';
    if (failedEnd && !this.whole.toldOfStreamEnds) {
      this.whole.toldOfStreamEnds = true;
      this.logger.warn(
        `${this.label} counts a stream as failed for its ${failedEnd} value alone. ` +
          'If such a value is no failure, have recordResultPredicate return false for it. This is logged once.',
      );
    }
    return last === 'ERROR' || first === 'IGNORED_ERROR' ? last : first;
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
    this.local.running--;
    const now = this.clock.now();
    if (verdict) this.record(phase, verdict, now - startedAt, now, error);
    else this.gate.release(phase);
  }

  /**
   * A success counts at once, as a failure does, or the window would lack the long downloads beside quick failures. It is
   * taken back if its tail breaks. Only a trial waits a while, since it has one outcome for its one permit.
   */
  private finishWith(tail: Tail, phase: Phase, durationMs: number): void {
    const trial = phase.state === 'HALF_OPEN';
    tail.judge(
      (broken) => {
        this.local.running--;
        const verdict = broken ? this.classify(classifyError, broken.error) : 'SUCCESS';
        this.record(phase, verdict, durationMs, this.clock.now(), broken?.error);
      },
      ({ error }) => {
        if (trial || this.classify(classifyError, error) !== 'ERROR') return;
        this.record(phase, 'ERROR', durationMs, this.clock.now(), error, true);
      },
      trial,
    );
  }

  /** The outcome counts in the phase that admitted the call, and moves the breaker only if that phase is still on. */
  private record(
    phase: Phase,
    verdict: Verdict,
    durationMs: number,
    now: number,
    error?: unknown,
    retracts = false,
  ): void {
    if (verdict === 'IGNORED_ERROR') this.gate.release(phase);
    if (this.events.wants(verdict) && !this.phase.silent) this.emit({ type: verdict, durationMs, error }, now);
    if (verdict === 'IGNORED_ERROR' || phase.silent) return;
    const failed = verdict === 'ERROR';
    const slow = durationMs > this.config.slowCallDurationThreshold;
    phase.tally.window.slideTo(now);
    if (!retracts || !phase.tally.window.retract(slow)) phase.tally.window.record(failed, slow);
    phase.outcomes++;
    if (phase === this.phase) this.gate.recorded(failed, slow);
  }
}
