import { PATTERN_KEYS, type PatternKey } from '../core/index.js';
import type { Configuration } from './configuration.js';

/** Sorts what guards one method as it nests: outermost first, by aspect order and then by the patterns' own order. */
export function nested<T>(items: readonly T[], patternOf: (item: T) => PatternKey, { patterns }: Configuration): T[] {
  const order = (item: T): number => patterns[patternOf(item)].aspectOrder;
  const rank = (item: T): number => PATTERN_KEYS.indexOf(patternOf(item));
  return items.toSorted((a, b) => order(a) - order(b) || rank(a) - rank(b));
}
