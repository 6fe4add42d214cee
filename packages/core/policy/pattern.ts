import type { OptionsDescription } from '../options/description.js';

/** All that the other packages need to know about a pattern in general. */
export interface Pattern<Config = object> extends OptionsDescription<Config> {
  /** Its key in a configuration tree. */
  readonly key: string;
  /** Where it nests around a method unless `<key>AspectOrder` says otherwise. Lower is further out. */
  readonly aspectOrder: number;
}

/** Spring's lowest precedence, from which Resilience4j counts its aspect orders down. */
export const INNERMOST = 2 ** 31 - 1;
