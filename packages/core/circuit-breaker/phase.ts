import { growingWait, LONGEST_WAIT, spreadWait } from '../time/growing-wait.js';
import type { CircuitBreakerConfig, CircuitState } from './options.js';
import { Tally } from './tally.js';

function openWait(config: CircuitBreakerConfig, openings: number, random: () => number): number {
  const { waitDurationInOpenState: initial, exponentialBackoffMultiplier: multiplier } = config;
  const grown = config.enableExponentialBackoff ? growingWait(initial, multiplier, openings) : initial;
  const wait = config.enableRandomizedWait ? spreadWait(grown, config.randomizedWaitFactor, random) : grown;
  return Math.min(wait, config.exponentialMaxWaitDurationInOpenState ?? LONGEST_WAIT);
}

/** One stay in a state. A call remembers the phase that admitted it, and so can tell when its outcome is stale. */
export class Phase {
  tally: Tally;
  /** Entries to OPEN or FORCED_OPEN since the breaker was last healthy; the open wait grows with it. */
  readonly openings: number;
  /** In OPEN: calls are refused up to and including this time. */
  readonly openUntil: number;
  /** In HALF_OPEN: trials that may still start. */
  permits: number;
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
    const openings = previous?.openings ?? 0;
    this.openings = state === 'OPEN' || state === 'FORCED_OPEN' ? openings + 1 : state === 'HALF_OPEN' ? openings : 0;
    // OPEN goes on showing the figures that opened it.
    this.tally = state === 'OPEN' && previous ? previous.tally : new Tally(config, state);
    this.openUntil = state === 'OPEN' ? since + openWait(config, this.openings, random) : -Infinity;
    this.permits = state === 'HALF_OPEN' ? config.permittedNumberOfCallsInHalfOpenState : 0;
  }

  /** DISABLED and FORCED_OPEN record nothing, and publish only transitions and resets. */
  get silent(): boolean {
    return this.state === 'DISABLED' || this.state === 'FORCED_OPEN';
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
