import type { CircuitBreaker } from '../../core/index.js';
import { readBreaker } from '../activity/readings.js';

/** One or two decimals, as in `50.0%` and `33.33%`. */
const percent = (rate: number): string => `${rate.toFixed(2).replace(/0$/, '')}%`;

/** A breaker as Resilience4j's `circuitbreakers` and `health` endpoints show it. */
export function breakerDetails(breaker: CircuitBreaker): object {
  const { failureRate, slowCallRate, ...counts } = readBreaker(breaker);
  const { failureRateThreshold, slowCallRateThreshold } = breaker.config;
  return {
    failureRate: percent(failureRate),
    slowCallRate: percent(slowCallRate),
    failureRateThreshold: percent(failureRateThreshold),
    slowCallRateThreshold: percent(slowCallRateThreshold),
    ...counts,
  };
}
