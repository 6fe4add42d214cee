import type { ResilienceLogger } from '../events/logger.js';
import type { ResilienceStore } from '../store/store.js';
import type { Clock } from '../time/clock.js';
import type { Scheduler } from '../time/scheduler.js';

/** What a policy takes from its surroundings. */
export interface PolicyEnvironment {
  /** @default the system's monotonic clock */
  readonly clock?: Clock | undefined;
  /** Gives a number from 0 up to 1, for randomized waits. @default Math.random */
  readonly random?: (() => number) | undefined;
  /** Hears of failed listeners and doubtful options. @default process.emitWarning */
  readonly logger?: ResilienceLogger | undefined;
  /** Where instances with `shared: true` keep their state. @default none */
  readonly store?: ResilienceStore | undefined;
  /** @internal Shared by the policies of one application; it brings its own clock. */
  readonly scheduler?: Scheduler;
  /** @internal The options come from a registry, which has merged and validated them. */
  readonly validated?: boolean;
  /** @internal Set for the part of `parent` that serves one key. */
  readonly part?: { readonly parent: object; readonly key: string };
}
