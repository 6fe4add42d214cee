import type { Step } from '../call/call.js';
import type { Scope } from '../call/scope.js';
import { LinkedList } from '../collections/linked-list.js';
import { BulkheadFullError } from '../errors/errors.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import { blamingStore } from '../store/refusal.js';
import type { Waiter } from '../time/scheduler.js';
import { BulkheadEvents, type BulkheadEvent } from './events.js';
import { bulkheadPattern, type BulkheadConfig, type BulkheadOptions } from './options.js';
import { SharedSlots } from './shared-slots.js';

export interface BulkheadMetrics {
  readonly availableConcurrentCalls: number;
  readonly maxAllowedConcurrentCalls: number;
  readonly queuedCalls: number;
}

/** Limits how many calls run at once. Waiting calls are served first in, first out. */
export class Bulkhead extends KeyedPolicy<BulkheadConfig, BulkheadEvent, BulkheadEvents> {
  /** @internal */
  running = 0;
  /** @internal */
  readonly queue = new LinkedList<Waiter>();
  private fleet: SharedSlots | undefined = undefined;

  constructor(name: string, options: BulkheadOptions = {}, environment: PolicyEnvironment = {}) {
    super(bulkheadPattern, BulkheadEvents, name, options, environment);
    this.share();
  }

  get metrics(): BulkheadMetrics {
    const { maxConcurrentCalls } = this.config;
    if (this.key === undefined) this.fleet?.metricsRead();
    return {
      availableConcurrentCalls: Math.max(maxConcurrentCalls - this.running - (this.fleet?.heldByOthers ?? 0), 0),
      maxAllowedConcurrentCalls: maxConcurrentCalls,
      queuedCalls: this.queue.size,
    };
  }

  /** Forgets idle keys. Slots belong to work that is really running, so they stay taken. */
  reset(): void {
    this.resetParts();
  }

  /** @internal */
  run(scope: Scope, next: Step): Promise<unknown> {
    this.noteCaller(scope);
    return this.fleet ? this.runShared(this.fleet, scope, next) : this.runAlone(scope, next);
  }

  /** @internal Gives up to `slots` to waiting calls, and returns how many are left. */
  admit(slots: number): number {
    for (; slots > 0 && this.queue.first; slots--) {
      this.running++;
      this.queue.first.value.resume();
    }
    return slots;
  }

  /** @internal Lets waiting calls have whatever slots are free. */
  admitWaiters(): void {
    if (this.fleet?.connected) void this.fleet.refresh();
    else if (this.refusesAlone) this.refuseWaiters();
    else if (this.queue.first) this.admit(this.config.maxConcurrentCalls - this.running);
  }

  /** @internal */
  protected reconfigured(): void {
    this.share();
    if (this.config.maxConcurrentCalls === 0) this.refuseWaiters();
    this.admitWaiters();
  }

  /** @internal */
  protected get inUse(): boolean {
    return this.running > 0 || this.queue.size > 0 || this.fleet?.busy === true;
  }

  private get refusesAlone(): boolean {
    return this.fleet !== undefined && !this.fleet.connected && this.config.whenStoreUnavailable === 'refuse';
  }

  private refuseWaiters(): void {
    while (this.queue.first) this.queue.first.value.refuse(undefined);
  }

  private share(): void {
    if (this.config.shared) this.fleet ??= new SharedSlots(this, this.environment.store!);
    else {
      void this.fleet?.leave();
      this.fleet = undefined;
    }
  }

  private runAlone(scope: Scope, next: Step): Promise<unknown> {
    // Free slots go to waiters at once, so a free slot means that nobody is waiting.
    if (this.running >= this.config.maxConcurrentCalls) return this.enqueue(scope, next);
    this.running++;
    return this.occupy(scope, next);
  }

  private runShared(fleet: SharedSlots, scope: Scope, next: Step): Promise<unknown> {
    if (!fleet.connected) return this.refusesAlone ? Promise.reject(this.refusal(scope)) : this.runAlone(scope, next);
    // The store has nothing to add when this process alone fills the bulkhead.
    if (this.running >= this.config.maxConcurrentCalls && !fleet.busy) return this.enqueue(scope, next);
    return fleet.claim(scope).then((admission) => {
      if (admission === 'granted') return this.occupy(scope, next);
      return admission === 'full' && this.fleet?.connected ? this.enqueue(scope, next) : this.run(scope, next);
    });
  }

  private enqueue(scope: Scope, next: Step): Promise<unknown> {
    const { maxConcurrentCalls, queueCapacity } = this.config;
    // With no slots at all there is nothing to wait for.
    if (maxConcurrentCalls === 0 || this.queue.size >= queueCapacity) return Promise.reject(this.refusal(scope));
    this.fleet?.keepAsking();
    return this.awaitSlot(scope).then(
      () => this.occupy(scope, next),
      () => {
        throw scope.cancelled ? scope.reason : this.refusal(scope);
      },
    );
  }

  /** Resolves with a slot already taken for the call. */
  private awaitSlot(scope: Scope): Promise<void> {
    const { maxWaitDuration } = this.config;
    return this.scheduler.park(scope, this.name, (waiter) => {
      const link = this.queue.push(waiter);
      const timer =
        maxWaitDuration > 0 ? this.clock.setTimer(() => waiter.refuse(undefined), maxWaitDuration, true) : undefined;
      return () => {
        this.queue.remove(link);
        timer?.cancel();
      };
    });
  }

  /** The slot is held until the work ends, even when the call has timed out or was aborted before that. */
  private occupy(scope: Scope, next: Step): Promise<unknown> {
    if (this.events.wants('CALL_PERMITTED')) this.emit({ type: 'CALL_PERMITTED' });
    return next(scope).then(
      (result) => {
        scope.afterWork(this.release);
        return result;
      },
      (error: unknown) => {
        scope.afterWork(this.release);
        throw error;
      },
    );
  }

  private readonly release = (): void => {
    this.running--;
    this.admitWaiters();
    if (this.events.wants('CALL_FINISHED')) this.emit({ type: 'CALL_FINISHED' });
  };

  private refusal(scope: Scope): BulkheadFullError {
    if (this.events.wants('CALL_REJECTED')) this.emit({ type: 'CALL_REJECTED' });
    const refusal = new BulkheadFullError(this.name);
    return this.traced(this.refusesAlone ? blamingStore(refusal) : refusal, scope);
  }
}
