import type { WindowTotals } from '../collections/sliding-window.js';
import type { RetryFailure, RetryState } from './retry-state.js';

/** An instance, or its part for one key. */
export interface Address {
  readonly name: string;
  readonly key: string | undefined;
}

/** The patterns that keep a gate in the store. */
export type GatedPattern = 'circuitBreaker' | 'rateLimiter' | 'bulkhead';

/** Whom a command is for. Without a name, it is for all breakers together. */
export interface StoreSubject {
  readonly pattern: 'circuitBreaker' | 'rateLimiter' | 'bulkhead' | 'retry';
  readonly instanceName: string | undefined;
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
  /** The store does not look into it. */
  readonly state: string;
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
  /** The `orderedAt` that came with `epoch`. It shows whether the store has lost an order, or this replica missed one. */
  readonly orderedAt: number;
  /** Takes the place of the store's phase if that is older than `epoch`, or as `change` says. */
  readonly phase: SharedPhase;
  /**
   * Set when `phase` began here after `epoch`. It counts only if the fleet has not moved on since;
   * one that an operator ordered gives way to a later order alone. By their ids, neither is applied twice.
   */
  readonly change:
    { readonly id: string; readonly order: { readonly id: string; readonly msAgo: number } | undefined } | undefined;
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
  /** When an operator last gave an order, on the store's clock; 0 if never. */
  readonly orderedAt: number;
  /** Set when the fleet is in another phase than the request's. Then nothing was counted or granted. */
  readonly phase: SharedPhase | undefined;
  readonly totals: WindowTotals | undefined;
  readonly granted: number;
}

/** Permits for so many further calls. `takenAt` is for the store, should some come back. */
export interface SpareGrant {
  readonly calls: number;
  readonly takenAt: string;
}

/** Spare permits that come back. They count unless their period has ended, or has been drained since. */
export interface UnusedPermits {
  readonly permits: number;
  readonly takenAt: string;
}

export interface PermitRequest {
  readonly capacity: number;
  /** The length of a period; or else `perSecond`, for a token bucket. */
  readonly periodMs: number | undefined;
  readonly perSecond: number | undefined;
  /** Done before the calls are served. `settle` refills the periods that have begun, before the capacity changes. */
  readonly first: 'drain' | 'reset' | 'settle' | undefined;
  /** Granted without the store. They take the balance down to zero at most; one that the store lacks gets this period. */
  readonly spent?: { readonly permits: number; readonly periodAgeMs: number } | undefined;
  readonly unused?: UnusedPermits | undefined;
  /** For how many further calls it would like permits. It gets them only out of a plentiful balance. */
  readonly spare?: number | undefined;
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
  readonly spare: SpareGrant | undefined;
}

/**
 * The atomic steps that the patterns need from a store; what to make of each answer is up to them.
 * No step rejects or hangs: one that the store does not answer in time gives undefined. So does one that
 * fails on its own, and then the store still `reaches` its state.
 */
export interface SharedState {
  /** How long a lease lasts unless a request renews it. */
  readonly leaseMs: number;
  /** Keeps `member` informed until the returned function is called, without keeping it from being collected. */
  join(member: Member, watchedBreaker?: Address): () => void;
  /** Whether the server with that state is in use. In a cluster it may be, although the store is not `available`. */
  reaches(pattern: GatedPattern, address: Address): boolean;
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
