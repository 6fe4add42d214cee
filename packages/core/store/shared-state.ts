import type { CircuitState } from '../circuit-breaker/options.js';
import type { WindowTotals } from '../collections/sliding-window.js';
import type { RetryFailure, RetryState } from '../retry/stateful/store.js';

/** An instance, or its part for one key. */
export interface Address {
  readonly name: string;
  readonly key: string | undefined;
}

/** An instance's end of its link to the store. */
export interface Member {
  /** Has an exchange with the store, because it was lost or is back, or its state has changed. */
  refresh(): Promise<void>;
  /** Has a last exchange, which gives every lease back. */
  leave(): Promise<void>;
}

/** States all that a holder has and wants, so repeating it is harmless and it restores what the store has lost. */
export interface LeaseRequest {
  readonly holder: string;
  readonly held: number;
  readonly wanted: number;
  /** For all holders together. */
  readonly limit: number;
}

export interface SlotRequest extends LeaseRequest {
  /** Whether the holder keeps a place in line for what it does not get. */
  readonly waits: boolean;
}

export interface SlotAnswer {
  readonly granted: number;
  readonly heldByOthers: number;
}

/** A breaker's stay in a state, as it travels between replicas. */
export interface SharedPhase {
  readonly state: CircuitState;
  readonly ageMs: number;
  readonly openings: number;
  /** In OPEN: the whole wait, and the figures that opened it. */
  readonly open?: { readonly waitMs: number; readonly totals: WindowTotals } | undefined;
  /** It began with `reset()`, which covers every key. */
  readonly reset?: boolean | undefined;
}

export interface BreakerRequest {
  /** Names the last of the fleet's phases that this replica saw; later ones are greater. 0 is before the first. */
  readonly epoch: number;
  /** Takes the place of the store's phase if that is older than `epoch`, or as `change` says. */
  readonly phase: SharedPhase;
  /**
   * Set when `phase` began here after `epoch`. It counts only if the fleet has not moved on since;
   * one that an operator ordered gives way to a later order alone.
   */
  readonly change: { readonly orderedMsAgo: number | undefined } | undefined;
  /** Whether the phase is an operator's, to be kept until the next order. */
  readonly lasting: boolean;
  /** Absent in the states that count nothing. Like `trials`, it applies only if `phase` is the fleet's. */
  readonly window:
    | {
        readonly timeBased: boolean;
        readonly size: number;
        /** New outcomes, oldest first, a digit each: 1 for failed, plus 2 for slow. */
        readonly outcomes: string;
      }
    | undefined;
  /** In HALF_OPEN. Outcomes in the window count against the limit too. */
  readonly trials: LeaseRequest | undefined;
}

export interface BreakerAnswer {
  readonly epoch: number;
  /** Set when the fleet is in another phase than the request's. Then nothing was counted or granted. */
  readonly phase: SharedPhase | undefined;
  readonly totals: WindowTotals | undefined;
  readonly granted: number;
}

export interface PermitRequest {
  readonly capacity: number;
  /** The length of a period; or else `perSecond`, for a token bucket. */
  readonly periodMs: number | undefined;
  readonly perSecond: number | undefined;
  /** Done before the calls are served. */
  readonly first: 'drain' | 'reset' | undefined;
  readonly calls: number;
  /** For each call. */
  readonly permits: number;
  readonly longestWaitMs: number;
  /** How many of the calls may be given a wait. */
  readonly mostWaiting: number;
}

export interface PermitAnswer {
  /** The waits of the first so many calls, whose permits are now taken. */
  readonly waits: readonly number[];
  /** What the rest, which are refused, would have had to wait. */
  readonly refusedWaitMs: number;
  readonly balance: number;
  /** How long ago the current period began. */
  readonly periodAgeMs: number;
}

/**
 * The atomic steps that the patterns need from a store; what to make of each answer is up to them.
 * No step rejects or hangs: one that the store does not answer in time gives undefined.
 */
export interface SharedState {
  /** How long a lease lasts unless a request renews it. */
  readonly leaseMs: number;
  /** Keeps `member` informed until the returned function is called, without keeping it from being collected. */
  join(member: Member, watchedBreaker?: Address): () => void;
  syncBreaker(address: Address, request: BreakerRequest): Promise<BreakerAnswer | undefined>;
  takePermits(address: Address, request: PermitRequest): Promise<PermitAnswer | undefined>;
  leaseSlots(address: Address, request: SlotRequest): Promise<SlotAnswer | undefined>;
  /** One entry for each key. */
  readRetries(name: string, keys: readonly string[]): Promise<readonly (RetryState | undefined)[] | undefined>;
  /** False, with nothing charged, if more than `capacity` keys would have a count. */
  chargeRetries(
    name: string,
    keys: readonly string[],
    failure: RetryFailure,
    capacity: number,
  ): Promise<boolean | undefined>;
  clearRetries(name: string, keys: readonly string[]): Promise<void>;
}
