import {
  systemClock,
  type Address,
  type BreakerAnswer,
  type BreakerRequest,
  type PermitAnswer,
  type PermitRequest,
  type RetryFailure,
  type RetryState,
  type SharedPhase,
  type SharedState,
  type SlotAnswer,
  type SlotRequest,
} from '../core/index.js';
import type { Connection } from './connection.js';
import { idOf, type Keys } from './keys.js';
import type { PermitBatches } from './permit-batches.js';
import { RetryCounts } from './retry-counts.js';
import { syncBreaker, type BreakerReply } from './scripts/breaker.js';
import { leaseSlots } from './scripts/leases.js';

/** How long a breaker's keys outlast their last use, and any wait or window that they hold. */
const BREAKER_IDLE_MS = 3_600_000;

/** Turns each of core's atomic steps into one script with its keys. */
export class RedisState implements SharedState {
  private readonly retries: RetryCounts;

  constructor(
    private readonly connection: Connection,
    private readonly keys: Keys,
    private readonly permits: PermitBatches,
    readonly leaseMs: number,
    readonly join: SharedState['join'],
    readonly reaches: SharedState['reaches'],
  ) {
    this.retries = new RetryCounts(connection, keys);
  }

  async syncBreaker(address: Address, request: BreakerRequest): Promise<BreakerAnswer | undefined> {
    const { window } = request;
    const { ageMs, ...phase } = request.phase;
    const subject = { pattern: 'circuitBreaker', instanceName: address.name } as const;
    const key = this.keys.circuitBreaker(address);
    let change: object | undefined = request.change;
    if (request.change?.order) {
      // An age would go stale while the command waits in a client's queue, so an order travels with its time.
      const { id, msAgo } = request.change.order;
      const orderedAt = systemClock.now() - msAgo;
      const clock = await this.connection.clockOf(subject, key);
      if (!clock) return undefined;
      change = { ...change, order: { id, at: clock(orderedAt) } };
    }
    // While a new window size is being rolled out, each size has a window of its own.
    const shape = window ? `${window.size}${window.timeBased ? 's' : ''}` : '';
    const keys = [key, `${key}/totals/${shape}`, `${key}/calls/${shape}`, `${key}/trials`, this.keys.transitions];
    const keepMs = BREAKER_IDLE_MS + (phase.open?.waitMs ?? 0) + (window?.timeBased ? window.size * 1000 : 0);
    const sent = {
      ...request,
      id: idOf(address),
      phase: JSON.stringify(phase),
      change,
      ageMs,
      keepMs,
      leaseMs: this.leaseMs,
    };
    return this.connection.run(subject, { script: syncBreaker, keys, request: sent }, (reply: BreakerReply) => ({
      epoch: reply.epoch,
      orderedAt: Number(reply.orderedAt),
      granted: reply.granted,
      totals: reply.totals,
      phase: reply.phase ? { ...(JSON.parse(reply.phase) as SharedPhase), ageMs: reply.ageMs! } : undefined,
    }));
  }

  takePermits(address: Address, request: PermitRequest): Promise<PermitAnswer | undefined> {
    return this.permits.take(address, request);
  }

  leaseSlots(address: Address, request: SlotRequest): Promise<SlotAnswer | undefined> {
    const command = {
      script: leaseSlots,
      keys: [this.keys.bulkhead(address)],
      request: { ...request, leaseMs: this.leaseMs },
    };
    return this.connection.run(
      { pattern: 'bulkhead', instanceName: address.name },
      command,
      (reply: SlotAnswer) => reply,
    );
  }

  readRetries(name: string, keys: readonly string[]): Promise<(RetryState | undefined)[] | undefined> {
    return this.retries.read(name, keys);
  }

  chargeRetries(
    name: string,
    keys: readonly string[],
    failure: RetryFailure,
    capacity: number,
  ): Promise<boolean | undefined> {
    return this.retries.charge(name, keys, failure, capacity);
  }

  clearRetries(name: string, keys: readonly string[]): Promise<void> {
    return this.retries.clear(name, keys);
  }
}
