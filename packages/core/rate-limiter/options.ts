import type { AttemptOutcome } from '../call/contract.js';
import type { Duration } from '../options/duration.js';
import { healthOptions, type HealthOptions } from '../options/shared-options.js';
import { gateOptions, type GateConfig, type GateOptions } from '../policy/gate-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export interface RateLimiterOptions extends GateOptions, HealthOptions {
  /** Permits in each period. Unused ones do not carry over. @default 50 */
  limitForPeriod?: number;
  /** @default '1s' */
  limitRefreshPeriod?: Duration;
  /** Makes the limiter a token bucket that gains this many permits a second, in place of periods. */
  replenishRate?: number;
  /** How many permits the token bucket holds. @default a second's worth */
  burstCapacity?: number;
  /** How long a call may wait for a permit. @default '5s' */
  timeoutDuration?: Duration;
  /** How many calls may wait. @default 10000 */
  queueCapacity?: number;
  /** How many permits each call takes. @default 1 */
  permits?: number;
  /** Asked as each permitted call ends, with its `result` or its `error`. True uses up the available permits, as after a 429. */
  drainPermissionsOnResult?: { test(outcome: AttemptOutcome): boolean }['test'];
  /** Whether the actuator also keeps this limiter's events for permitted calls. @default false */
  subscribeForEvents?: boolean;
}

export type RateLimiterConfig = GateConfig<
  RateLimiterOptions,
  Pick<RateLimiterOptions, 'replenishRate' | 'burstCapacity' | 'drainPermissionsOnResult'> & {
    limitRefreshPeriod: number;
    timeoutDuration: number;
  }
>;

export const rateLimiterPattern: Pattern<RateLimiterConfig> = {
  key: 'rateLimiter',
  title: 'RateLimiter',
  aspectOrder: INNERMOST - 3,
  options: {
    limitForPeriod: {
      type: 'integer',
      default: 50,
      min: 1,
      description: 'Permits in each period. Unused ones do not carry over.',
    },
    limitRefreshPeriod: { type: 'duration', default: 1000, above: 0, description: 'The length of a period.' },
    replenishRate: {
      type: 'number',
      above: 0,
      description: 'Makes the limiter a token bucket that gains this many permits a second, in place of periods.',
    },
    burstCapacity: {
      type: 'integer',
      min: 1,
      description: "How many permits the token bucket holds. Unless set: a second's worth.",
    },
    timeoutDuration: { type: 'duration', default: 5000, min: 0, description: 'How long a call may wait for a permit.' },
    queueCapacity: { type: 'integer', default: 10_000, min: 0, description: 'How many calls may wait.' },
    permits: { type: 'integer', default: 1, min: 1, description: 'How many permits each call takes.' },
    drainPermissionsOnResult: {
      type: 'function',
      description:
        'Gets `{ failed, result, error }` as each permitted call ends. True uses up the available permits, as after a 429.',
    },
    subscribeForEvents: {
      type: 'boolean',
      default: false,
      description: "The actuator also keeps this limiter's events for permitted calls.",
    },
    ...healthOptions,
    ...gateOptions,
  },
  oldNames: {
    limitRefreshPeriodInMillis: { sets: ['limitRefreshPeriod'] },
    timeoutInMillis: { sets: ['timeoutDuration'] },
  },
  // A layer that sets a limit for periods means periods, whatever it inherits.
  implied: (layer) =>
    layer.limitForPeriod === undefined ? {} : { replenishRate: undefined, burstCapacity: undefined },
  derived: ({ replenishRate, burstCapacity }) =>
    replenishRate === undefined ? {} : { burstCapacity: burstCapacity ?? Math.ceil(replenishRate) },
  check({ replenishRate, burstCapacity }, _given, { errors }) {
    if (burstCapacity !== undefined && replenishRate === undefined) {
      errors.push({
        key: 'burstCapacity',
        message: 'belongs to a token bucket; add replenishRate, in permits a second',
      });
    }
  },
};
