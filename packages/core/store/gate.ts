import type { CallFrame } from '../call/call-frame.js';
import type { Clock } from '../time/clock.js';
import type { SharingOptions } from './options.js';
import type { Address } from './shared-state.js';
import type { ResilienceStore } from './store.js';

/** A pattern's state, which decides whether a call may start. Each pattern has a local gate and a shared one. */
export interface Gate<Answer> {
  /** Whether evicting its key would lose something that matters. */
  readonly inUse: boolean;
  /** Whether it refuses calls because its store is lost. */
  readonly unavailable?: boolean;
  /** Decides by what this process knows. No answer is a refusal. */
  tryAcquire(): Answer | undefined;
  /** Gives a promise if the store must decide instead. `again` means that things have changed meanwhile. */
  ask?(frame: CallFrame): Promise<Answer | undefined | 'again'> | undefined;
  /** Keeps the figures moving for whoever watches a replica that has no calls of its own. */
  metricsRead?(): void;
  /** The instance is no longer shared. */
  leave?(): unknown;
  /** Stops the store's news; the gate still hears what its own exchanges bring. */
  unwatch?(): void;
}

/** All that a gate may know of its policy. */
export interface Owner<Config> extends Address {
  readonly config: Config;
  readonly clock: Clock;
  readonly environment: { readonly store?: ResilienceStore | undefined };
}

export type LocalGate = Gate<unknown> & { readonly owner: Owner<SharingOptions> };
