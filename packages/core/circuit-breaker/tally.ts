import { CountWindow, TimeWindow, type SlidingWindow } from '../collections/sliding-window.js';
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
  /** The most calls that the window can hold, and so the most that it can be asked to wait for. */
  private readonly capacity: number;

  /** HALF_OPEN judges its trials alone; every other state uses the configured window. */
  constructor(config: CircuitBreakerConfig, state: CircuitState) {
    const trials = state === 'HALF_OPEN';
    const timeBased = !trials && config.slidingWindowType === 'TIME_BASED';
    const size = trials ? config.permittedNumberOfCallsInHalfOpenState : config.slidingWindowSize;
    this.window = timeBased ? new TimeWindow(size) : new CountWindow(size);
    this.capacity = timeBased ? Infinity : size;
  }

  /** Whether there are enough calls to judge. */
  isConclusive(config: CircuitBreakerConfig): boolean {
    return this.window.calls >= Math.min(config.minimumNumberOfCalls, this.capacity);
  }

  failureRate(config: CircuitBreakerConfig): number {
    return this.rate(config, this.window.failed);
  }

  slowCallRate(config: CircuitBreakerConfig): number {
    return this.rate(config, this.window.slow);
  }

  metrics(config: CircuitBreakerConfig, now: number): CircuitBreakerMetrics {
    const { window } = this;
    window.slideTo(now);
    return {
      bufferedCalls: window.calls,
      failedCalls: window.failed,
      slowCalls: window.slow,
      slowFailedCalls: window.slowFailed,
      notPermittedCalls: this.notPermitted,
      failureRate: this.failureRate(config),
      slowCallRate: this.slowCallRate(config),
    };
  }

  private rate(config: CircuitBreakerConfig, count: number): number {
    return this.isConclusive(config) ? (count * 100) / this.window.calls : -1;
  }
}
