/** No computed wait is longer, so that one stays a finite whole number at any attempt. */
export const LONGEST_WAIT = Number.MAX_SAFE_INTEGER;

/** The `n`th wait of a growing series, truncated to whole milliseconds at every step as in Java. */
export function growingWait(initial: number, multiplier: number, n: number): number {
  let wait = initial;
  for (let step = 1; step < n; step++) {
    const next = Math.min(Math.trunc(wait * multiplier), LONGEST_WAIT);
    if (next === wait) break;
    wait = next;
  }
  return wait;
}

/** A whole number of milliseconds from `low` up to `high`. */
export function randomWait(low: number, high: number, random: () => number): number {
  return Math.min(Math.trunc(low + random() * (high - low)), LONGEST_WAIT);
}

/** `wait`, give or take `factor` of it. */
export function spreadWait(wait: number, factor: number, random: () => number): number {
  return randomWait(wait * (1 - factor), wait * (1 + factor), random);
}
