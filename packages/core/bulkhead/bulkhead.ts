import type { Step } from '../call/call.js';
import type { Scope } from '../call/scope.js';
import { LinkedList } from '../collections/linked-list.js';
import { BulkheadFullError } from '../errors/errors.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import type { Waiter } from '../time/scheduler.js';
import { BulkheadEvents, type BulkheadEvent } from './events.js';
import { bulkheadPattern, type BulkheadConfig, type BulkheadOptions } from './options.js';

export interface BulkheadMetrics {
  readonly availableConcurrentCalls: number;
  readonly maxAllowedConcurrentCalls: number;
  readonly queuedCalls: number;
}

/** Limits how many calls run at once. Waiting calls are served first in, first out. */
export class Bulkhead extends KeyedPolicy<BulkheadConfig, BulkheadEvent, BulkheadEvents> {
  private running = 0;
  private readonly queue = new LinkedList<Waiter>();

  constructor(name: string, options: BulkheadOptions = {}, environment: PolicyEnvironment = {}) {
    super(bulkheadPattern, BulkheadEvents, name, options, environment);
  }

  get metrics(): BulkheadMetrics {
    const { maxConcurrentCalls } = this.config;
    return {
      availableConcurrentCalls: Math.max(maxConcurrentCalls - this.running, 0),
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
    const { maxConcurrentCalls, queueCapacity } = this.config;
    // Free slots go to waiters at once, so a free slot means that nobody is waiting.
    if (this.running < maxConcurrentCalls) {
      this.running++;
      return this.occupy(scope, next);
    }
    if (this.queue.size >= queueCapacity) return Promise.reject(this.refusal());
    return this.awaitSlot(scope).then(
      () => this.occupy(scope, next),
      (error: unknown) => {
        throw scope.cancelled ? error : this.refusal();
      },
    );
  }

  /** @internal */
  protected reconfigured(): void {
    this.admitWaiters();
  }

  /** @internal */
  protected get inUse(): boolean {
    return this.running > 0;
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

  private admitWaiters(): void {
    while (this.queue.first && this.running < this.config.maxConcurrentCalls) {
      this.running++;
      this.queue.first.value.resume();
    }
  }

  private refusal(): BulkheadFullError {
    if (this.events.wants('CALL_REJECTED')) this.emit({ type: 'CALL_REJECTED' });
    return new BulkheadFullError(this.name);
  }
}
