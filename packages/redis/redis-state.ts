import type {
  Address,
  BreakerAnswer,
  BreakerRequest,
  Member,
  PermitAnswer,
  PermitRequest,
  RetryFailure,
  RetryState,
  SharedPhase,
  SharedState,
  SlotAnswer,
  SlotRequest,
} from '../core/index.js';
import type { Connection } from './connection.js';
import { idOf, type Keys } from './keys.js';
import type { PermitBatches } from './permit-batches.js';
import { syncBreaker, type BreakerReply } from './scripts/breaker.js';
import { leaseSlots } from './scripts/leases.js';
import { chargeRetries, clearRetries, readRetries, type RetriesReply } from './scripts/retries.js';
import { errorFromText, errorToText } from './stored-error.js';

/** How long a breaker's keys outlast their last use, and any wait or window that they hold. */
const BREAKER_IDLE_MS = 3_600_000;

const asIs = <T>(reply: T): T => reply;

/** Turns each of core's atomic steps into one script with its keys. */
export class RedisState implements SharedState {
  constructor(
    private readonly connection: Connection,
    private readonly keys: Keys,
    private readonly permits: PermitBatches,
    readonly leaseMs: number,
    readonly join: (member: Member, watchedBreaker?: Address) => () => void,
  ) {}

  syncBreaker(address: Address, request: BreakerRequest): Promise<BreakerAnswer | undefined> {
    const { window } = request;
    const { ageMs, ...phase } = request.phase;
    const key = this.keys.breaker(address);
    // While a new window size is being rolled out, each size has a window of its own.
    const shape = window ? `${window.size}${window.timeBased ? 's' : ''}` : '';
    const keys = [key, `${key}/totals/${shape}`, `${key}/calls/${shape}`, `${key}/trials`, this.keys.transitions];
    const keepMs = BREAKER_IDLE_MS + (phase.open?.waitMs ?? 0) + (window?.timeBased ? window.size * 1000 : 0);
    const sent = { ...request, id: idOf(address), phase: JSON.stringify(phase), ageMs, keepMs, leaseMs: this.leaseMs };
    return this.connection.run(syncBreaker, keys, sent, (reply: BreakerReply) => ({
      epoch: reply.epoch,
      granted: reply.granted,
      totals: reply.totals,
      phase: reply.phase ? { ...(JSON.parse(reply.phase) as SharedPhase), ageMs: reply.ageMs! } : undefined,
    }));
  }

  takePermits(address: Address, request: PermitRequest): Promise<PermitAnswer | undefined> {
    return this.permits.take(address, request);
  }

  leaseSlots(address: Address, request: SlotRequest): Promise<SlotAnswer | undefined> {
    const sent = { ...request, leaseMs: this.leaseMs };
    return this.connection.run(leaseSlots, [this.keys.bulkhead(address)], sent, asIs<SlotAnswer>);
  }

  async readRetries(name: string, keys: readonly string[]): Promise<(RetryState | undefined)[] | undefined> {
    // Lua cannot tell an empty list from an empty object.
    if (keys.length === 0) return [];
    return this.connection.run(readRetries, this.keys.retry(name, keys), {}, (reply: RetriesReply) =>
      reply.map((state) => {
        if (!state) return undefined;
        const [attempts, exhausted, elapsedMs, error] = state;
        return { attempts, exhausted, elapsedMs, error: errorFromText(error) };
      }),
    );
  }

  chargeRetries(
    name: string,
    keys: readonly string[],
    failure: RetryFailure,
    capacity: number,
  ): Promise<boolean | undefined> {
    const sent = { ...failure, error: errorToText(failure.error), capacity };
    return this.connection.run(chargeRetries, this.keys.retry(name, keys), sent, asIs<boolean>);
  }

  async clearRetries(name: string, keys: readonly string[]): Promise<void> {
    await this.connection.run(clearRetries, this.keys.retry(name, keys), {}, asIs);
  }
}
