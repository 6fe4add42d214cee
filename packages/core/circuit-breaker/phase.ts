import { growingWait, LONGEST_WAIT, spreadWait } from '../time/growing-wait.js';
import type { CircuitBreakerConfig, CircuitState } from './options.js';
import { Tally } from './tally.js';

function openWait(config: CircuitBreakerConfig, openings: number, random: () => number): number {
  const { waitDurationInOpenState: initial, exponentialBackoffMultiplier: multiplier } = config;
  const grown = config.enableExponentialBackoff ? growingWait(initial, multiplier, openings) : initial;
  const wait = config.enableRandomizedWait ? spreadWait(grown, config.randomizedWaitFactor, random) : grown;
  return Math.min(wait, config.exponentialMaxWaitDurationInOpenState ?? LONGEST_WAIT);
}

/** The states that only a manual change ends. */
export const isLasting = (state: CircuitState): boolean =>
  state === 'FORCED_OPEN' || state === 'DISABLED' || state === 'METRICS_ONLY';

/** One stay in a state. A call remembers the phase that admitted it, and so can tell when its outcome is stale. */
export class Phase {
  tally: Tally;
  /** DISABLED and FORCED_OPEN record nothing, and publish only transitions and resets. */
  readonly silent: boolean;
  /** Entries to OPEN or FORCED_OPEN since the breaker was last healthy; the open wait grows with it. */
  openings: number;
  /** In OPEN: calls are refused up to and including this time. */
  openUntil: number;
  /** In HALF_OPEN: trials that may still start. */
  permits: number;
  /** Outcomes recorded in this process, also those that have left the window. */
  outcomes = 0;
  /** In METRICS_ONLY: each threshold is announced once. */
  announcedFailureRate = false;
  announcedSlowCallRate = false;

  constructor(
    readonly state: CircuitState,
    readonly since: number,
    previous: Phase | undefined,
    config: CircuitBreakerConfig,
    random: () => number,
  ) {
    this.silent = state === 'DISABLED' || state === 'FORCED_OPEN';
    const openings = previous?.openings ?? 0;
    this.openings = state === 'OPEN' || state === 'FORCED_OPEN' ? openings + 1 : state === 'HALF_OPEN' ? openings : 0;
    // OPEN goes on showing the figures that opened it.
    this.tally = state === 'OPEN' && previous ? previous.tally : new Tally(config, state);
    this.openUntil = state === 'OPEN' ? since + openWait(config, this.openings, random) : -Infinity;
    this.permits = state === 'HALF_OPEN' ? config.permittedNumberOfCallsInHalfOpenState : 0;
  }

  /** In HALF_OPEN: permits taken here that have brought no outcome yet. */
  get runningTrials(): number {
    return Math.max(this.tally.size - this.permits - this.outcomes, 0);
  }

  /** The transition that time alone will bring, if any. */
  timedTransition(config: CircuitBreakerConfig): { readonly at: number; readonly to: CircuitState } | undefined {
    if (this.state === 'OPEN' && config.automaticTransitionFromOpenToHalfOpenEnabled) {
      return { at: this.openUntil, to: 'HALF_OPEN' };
    }
    if (this.state === 'HALF_OPEN' && config.maxWaitDurationInHalfOpenState > 0) {
      return { at: this.since + config.maxWaitDurationInHalfOpenState, to: config.transitionToStateAfterWaitDuration };
    }
    return undefined;
  }
}
