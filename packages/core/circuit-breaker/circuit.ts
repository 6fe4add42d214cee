import type { EventDetails } from '../policy/named-policy.js';
import type { Gate, Owner } from '../store/gate.js';
import type { Timer } from '../time/clock.js';
import type { Scheduler } from '../time/scheduler.js';
import type { CircuitBreakerEvent } from './events.js';
import type { CircuitBreakerConfig, CircuitState } from './options.js';
import { isLasting, Phase } from './phase.js';
import { Tally } from './tally.js';

/** A transition that an operator asked for; the others follow from the breaker's rules. */
export type ManualChange = 'transition' | 'reset';

/** A breaker's state. It answers with the phase that admits the call. */
export interface Circuit extends Gate<Phase> {
  /** Takes a permit back with no outcome. */
  release(phase: Phase): void;
  /** Hears of an outcome that has just entered the current phase's window. */
  recorded(failed: boolean, slow: boolean): void;
}

/** The state machine. */
export class LocalCircuit implements Circuit {
  phase: Phase;
  running = 0;
  /** Hears of each transition that begins here, just before it is made. */
  onMove: ((manual: ManualChange | undefined) => void) | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    readonly owner: Owner<CircuitBreakerConfig> & { scheduler: Scheduler; random: () => number },
    private readonly announce: (event: EventDetails<CircuitBreakerEvent>) => void,
  ) {
    const { config, key, clock, random } = owner;
    // A forced start belongs to the instance as a whole, so that lifting it frees every key.
    const state = isLasting(config.initialState) && key !== undefined ? 'CLOSED' : config.initialState;
    this.phase = new Phase(state, clock.now(), undefined, config, random);
    this.armTimer();
  }

  /** An open breaker that nobody has called since its wait ended has nothing left to protect. */
  get inUse(): boolean {
    return this.running > 0 || this.phase.silent || this.owner.clock.now() <= this.phase.openUntil;
  }

  tryAcquire(): Phase | undefined {
    this.endOpenWait();
    const { phase } = this;
    if (phase.state !== 'HALF_OPEN') return phase.state === 'OPEN' || phase.state === 'FORCED_OPEN' ? undefined : phase;
    if (phase.permits <= 0) return undefined;
    phase.permits--;
    return phase;
  }

  release(phase: Phase): void {
    phase.permits++;
  }

  recorded(): void {
    const { state, tally } = this.phase;
    if (state !== 'CLOSED' || tally.window.failed > 0 || tally.window.slow > 0) this.judge();
  }

  retire(): void {
    this.timer?.cancel();
  }

  endOpenWait(): void {
    if (this.phase.state === 'OPEN' && this.owner.clock.now() > this.phase.openUntil) this.move('HALF_OPEN');
  }

  /** Makes the transition that the current phase's totals call for, if any. */
  judge(): void {
    const { phase } = this;
    const { config } = this.owner;
    const { state, tally } = phase;
    if (state === 'OPEN' || !tally.isConclusive(config)) return;
    const failureRate = tally.rateOf('failed', config);
    const slowCallRate = tally.rateOf('slow', config);
    const failing = failureRate >= config.failureRateThreshold;
    const slow = slowCallRate >= config.slowCallRateThreshold;
    if (state === 'HALF_OPEN') return this.move(failing || slow ? 'OPEN' : 'CLOSED');
    if (failing && !phase.announcedFailureRate) {
      phase.announcedFailureRate = true;
      this.announce({ type: 'FAILURE_RATE_EXCEEDED', failureRate });
    }
    if (slow && !phase.announcedSlowCallRate) {
      phase.announcedSlowCallRate = true;
      this.announce({ type: 'SLOW_CALL_RATE_EXCEEDED', slowCallRate });
    }
    // A listener may have moved the breaker in the meantime.
    if ((failing || slow) && state === 'CLOSED' && phase === this.phase) this.move('OPEN');
  }

  move(state: CircuitState, manual?: ManualChange): void {
    const { clock, config, random } = this.owner;
    this.onMove?.(manual);
    this.enter(new Phase(state, clock.now(), this.phase, config, random), manual === 'reset');
  }

  enter(phase: Phase, reset: boolean): void {
    const [from, to] = [this.phase.state, phase.state];
    this.phase = phase;
    this.armTimer();
    if (from !== to) this.announce({ type: 'STATE_TRANSITION', from, to });
    if (reset) this.announce({ type: 'RESET' });
  }

  /** A new window starts empty; the state, and the end of an open wait, stay as they are. */
  reconfigured({ slidingWindowType, slidingWindowSize }: CircuitBreakerConfig): void {
    const { phase } = this;
    const { config } = this.owner;
    const reshaped = config.slidingWindowType !== slidingWindowType || config.slidingWindowSize !== slidingWindowSize;
    if (reshaped && phase.state !== 'OPEN' && phase.state !== 'HALF_OPEN') phase.tally = new Tally(config, phase.state);
    this.armTimer();
  }

  private armTimer(): void {
    const { scheduler, config, clock } = this.owner;
    this.timer?.cancel();
    const due = scheduler.closing ? undefined : this.phase.timedTransition(config);
    this.timer = due && scheduler.setTimer((stopped) => stopped || this.move(due.to), due.at - clock.now(), false);
  }
}
