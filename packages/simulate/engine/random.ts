/** Gives a number from 0 up to 1. */
export type Random = () => number;

function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** The numbers of a seed's streams. Replicas count up from theirs. Another numbering would change every score. */
export const STREAMS = {
  rivals: -4,
  workerPool: -3,
  fanOut: -2,
  requests: -1,
  arrivals: 0,
  upstream: 1,
  firstReplica: 2,
};

/**
 * One of a seed's independent streams. Callers, the upstream and each replica draw from their own, so
 * that every policy meets the same calls at the same moments.
 */
export function randomStream(seed: number, stream: number): Random {
  const key = scramble(scramble(seed) + stream);
  let count = 0;
  return () => (scramble(scramble(++count) ^ key) >>> 0) / 2 ** 32;
}

/** The gap before the next of a series of independent events that are `mean` apart on average. */
export const exponential = (random: Random, mean: number): number => -mean * Math.log(1 - random());

/** A positive number around `mean`, with a longer tail above than below. `spread` is its logarithm's deviation. */
export function logNormal(random: Random, mean: number, spread: number): number {
  const deviations = Math.sqrt(exponential(random, 2)) * Math.sin(2 * Math.PI * random());
  return mean * Math.exp(spread * (deviations - spread / 2));
}

/** The share of {@link logNormal}'s numbers that are at most `limit`, to about three places. */
export function logNormalShare(limit: number, mean: number, spread: number): number {
  const deviations = Math.log(limit / mean) / spread + spread / 2;
  return 1 / (1 + Math.exp(-1.5976 * deviations - 0.070566 * deviations ** 3));
}
