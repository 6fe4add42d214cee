import { RetryStateFullError } from '../../errors/errors.js';
import type { Clock } from '../../time/clock.js';
import type { RetryFailure, RetryState, RetryStateStore } from './store.js';

interface Entry extends Omit<RetryState, 'elapsedMs'> {
  readonly firstAt: number;
  readonly expiresAt: number;
}

/** The counts of one retry, in this process. Entries expire as they are met, so it needs no timer. */
export class MemoryRetryStateStore implements RetryStateStore {
  /** In the order of their last failure, which is mostly the order they expire in. */
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly clock: Clock,
    private readonly capacity: () => number,
  ) {}

  read(_name: string, keys: readonly string[]): RetryState[] {
    const now = this.clock.now();
    return keys.flatMap((key) => {
      const entry = this.live(key, now);
      return entry
        ? [{ attempts: entry.attempts, exhausted: entry.exhausted, error: entry.error, elapsedMs: now - entry.firstAt }]
        : [];
    });
  }

  charge(name: string, keys: readonly string[], { error, exhausted, timeToLiveMs }: RetryFailure): void {
    const now = this.clock.now();
    for (const key of this.entries.keys()) if (this.live(key, now)) break;
    const added = keys.filter((key) => !this.live(key, now)).length;
    const capacity = this.capacity();
    const full = (): boolean => added > 0 && this.entries.size + added > capacity;
    // A longer wait or life can put a live entry ahead of expired ones.
    if (full()) for (const key of this.entries.keys()) this.live(key, now);
    if (full()) throw new RetryStateFullError(name, capacity, error);
    for (const key of keys) {
      const before = this.entries.get(key);
      this.entries.delete(key);
      this.entries.set(key, {
        attempts: (before?.attempts ?? 0) + 1,
        exhausted: exhausted || (before?.exhausted ?? false),
        error,
        firstAt: before?.firstAt ?? now,
        expiresAt: now + timeToLiveMs,
      });
    }
  }

  clear(_name: string, keys: readonly string[]): void {
    for (const key of keys) this.entries.delete(key);
  }

  private live(key: string, now: number): Entry | undefined {
    const entry = this.entries.get(key);
    if (!entry || entry.expiresAt > now) return entry;
    this.entries.delete(key);
    return undefined;
  }
}
