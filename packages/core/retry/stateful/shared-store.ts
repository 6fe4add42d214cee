import { RetryStateFullError, StoreUnavailableError } from '../../errors/errors.js';
import type { SharedState } from '../../store/shared-state.js';
import type { RetryConfig } from '../options.js';
import type { MemoryRetryStateStore } from './memory-store.js';
import type { RetryFailure, RetryState, RetryStateStore } from './store.js';

function combined(shared: RetryState | undefined, local: RetryState | undefined): RetryState | undefined {
  if (!shared || !local) return shared ?? local;
  return {
    attempts: shared.attempts + local.attempts,
    exhausted: shared.exhausted || local.exhausted,
    error: (shared.exhausted ? shared : local).error,
    elapsedMs: Math.max(shared.elapsedMs, local.elapsedMs),
  };
}

/** The fleet's counts. Failures that the store could not take are counted in memory, and added to them here. */
export class SharedRetryStateStore implements RetryStateStore {
  constructor(
    private readonly state: SharedState,
    private readonly memory: MemoryRetryStateStore,
    private readonly config: RetryConfig,
  ) {}

  async read(name: string, keys: readonly string[]): Promise<RetryState[]> {
    const shared = await this.state.readRetries(name, keys);
    if (!shared && this.config.whenStoreUnavailable === 'refuse') throw new StoreUnavailableError(name);
    return keys.flatMap((key, index) => combined(shared?.[index], this.memory.read(name, [key])[0]) ?? []);
  }

  async charge(name: string, keys: readonly string[], failure: RetryFailure): Promise<void> {
    const { stateCapacity } = this.config;
    const charged = await this.state.chargeRetries(name, keys, failure, stateCapacity);
    if (charged === undefined) this.memory.charge(name, keys, failure);
    else if (!charged) throw new RetryStateFullError(name, stateCapacity, failure.error);
  }

  clear(name: string, keys: readonly string[]): Promise<void> {
    this.memory.clear(name, keys);
    return this.state.clearRetries(name, keys);
  }
}
