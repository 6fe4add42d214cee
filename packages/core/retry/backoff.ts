import { growingWait, LONGEST_WAIT, randomWait, spreadWait } from '../time/growing-wait.js';
import type { RetryConfig } from './options.js';

const SPRING_DEFAULT_CAP = 30_000;

export function waitCap({ exponentialMaxWaitDuration, backoff, waitDuration }: RetryConfig): number {
  if (exponentialMaxWaitDuration !== undefined) return exponentialMaxWaitDuration;
  // Spring Retry ignores a maxDelay that is not above the delay.
  if (backoff?.maxDelay && backoff.maxDelay > waitDuration) return backoff.maxDelay;
  return backoff?.multiplier ? SPRING_DEFAULT_CAP : LONGEST_WAIT;
}

function uncappedWait(
  config: RetryConfig,
  attempt: number,
  previous: number | undefined,
  random: () => number,
): number {
  const { waitDuration, backoff, jitter, enableExponentialBackoff: grows } = config;
  const multiplier = config.exponentialBackoffMultiplier;
  if (jitter === 'decorrelated') {
    // A stateful retry does not remember its last wait, so it takes a typical one.
    const last = previous ?? Math.min(growingWait(waitDuration, 2, attempt), waitCap(config));
    return randomWait(waitDuration, 3 * last, random);
  }
  const wait = grows ? growingWait(waitDuration, multiplier, attempt) : waitDuration;
  if (jitter === 'full') return randomWait(0, Math.min(wait, waitCap(config)), random);
  if (typeof jitter === 'number' && jitter > 0) {
    // Spring Framework's rule: the spread grows with the wait, which never falls below the first one.
    const middle = Math.min(wait, waitCap(config));
    const spread = waitDuration > 0 ? (jitter * middle) / waitDuration : jitter;
    return randomWait(Math.max(middle - spread, waitDuration), Math.min(middle + spread, waitCap(config)), random);
  }
  if (config.enableRandomizedWait) return spreadWait(wait, config.randomizedWaitFactor, random);
  if (grows) return backoff?.random ? randomWait(wait, wait * multiplier, random) : wait;
  return backoff?.maxDelay && backoff.maxDelay > wait ? randomWait(wait, backoff.maxDelay, random) : wait;
}

/** The wait after attempt number `attempt`. `previous` is the wait before it, if there was one. */
export function backoffWait(
  config: RetryConfig,
  attempt: number,
  previous: number | undefined,
  random: () => number,
): number {
  return Math.min(uncappedWait(config, attempt, previous, random), waitCap(config));
}
