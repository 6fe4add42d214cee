import { CountWindow, TimeWindow, type SlidingWindow, type WindowTotals } from '../collections/sliding-window.js';
import type { CircuitBreakerConfig, CircuitState } from './options.js';

export interface CircuitBreakerMetrics {
  /** Calls in the window. */
  readonly bufferedCalls: number;
  readonly failedCalls: number;
  readonly slowCalls: number;
  readonly slowFailedCalls: number;
  /** Calls refused since the window was started. */
  readonly notPermittedCalls: number;
  /** A percentage, or -1 while there are too few calls. */
  readonly failureRate: number;
  readonly slowCallRate: number;
}

/** The calls that a breaker judges by, and the rule that trips it. */
export class Tally {
  notPermitted = 0;
  readonly window: SlidingWindow;
  /** While set, these are judged in the place of the window, which has only this process's calls. */
  adopted: WindowTotals | undefined = undefined;
  readonly timeBased: boolean;
  /** Seconds or calls. */
  readonly size: number;

  /** HALF_OPEN judges its trials alone; every other state uses the configured window. */
  constructor(config: CircuitBreakerConfig, state: CircuitState) {
    const trials = state === 'HALF_OPEN';
    this.timeBased = !trials && config.slidingWindowType === 'TIME_BASED';
    this.size = trials ? config.permittedNumberOfCallsInHalfOpenState : config.slidingWindowSize;
    this.window = this.timeBased ? new TimeWindow(this.size) : new CountWindow(this.size);
  }

  get totals(): WindowTotals {
    return this.adopted ?? this.window;
  }

  /** Whether there are enough calls to judge. A count window is never asked for more than it holds. */
  isConclusive(config: CircuitBreakerConfig): boolean {
    return this.totals.calls >= Math.min(config.minimumNumberOfCalls, this.timeBased ? Infinity : this.size);
  }

  /** A percentage, or -1 while there are too few calls. */
  rateOf(kind: 'failed' | 'slow', config: CircuitBreakerConfig): number {
    return this.isConclusive(config) ? (this.totals[kind] * 100) / this.totals.calls : -1;
  }

  metrics(config: CircuitBreakerConfig, now: number): CircuitBreakerMetrics {
    const { totals } = this;
    this.window.slideTo(now);
    return {
      bufferedCalls: totals.calls,
      failedCalls: totals.failed,
      slowCalls: totals.slow,
      slowFailedCalls: totals.slowFailed,
      notPermittedCalls: this.notPermitted,
      failureRate: this.rateOf('failed', config),
      slowCallRate: this.rateOf('slow', config),
    };
  }
}
