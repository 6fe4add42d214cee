import type { Step } from '../call/stage.js';
import type { CallFrame } from '../call/call-frame.js';
import { BulkheadFullError } from '../errors/errors.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { GatedPolicy } from '../policy/gated-policy.js';
import { BulkheadEvents, type BulkheadEvent } from './events.js';
import { bulkheadPattern, type BulkheadConfig, type BulkheadOptions } from './options.js';
import { SharedSlots } from './shared-slots.js';
import { LocalSlots, type Slots } from './slots.js';

export interface BulkheadMetrics {
  readonly availableConcurrentCalls: number;
  readonly maxAllowedConcurrentCalls: number;
  readonly queuedCalls: number;
}

/** Limits how many calls run at once. Waiting calls are served first in, first out. */
export class Bulkhead extends GatedPolicy<BulkheadConfig, BulkheadEvent, BulkheadEvents> {
  private readonly local = new LocalSlots(this);
  /** @internal */
  protected gate: Slots = this.gateFor(this.local, SharedSlots);

  constructor(name: string, options: BulkheadOptions = {}, environment: PolicyEnvironment = {}) {
    super(bulkheadPattern, BulkheadEvents, name, options, environment);
  }

  get metrics(): BulkheadMetrics {
    if (this.key === undefined) this.gate.metricsRead?.();
    return {
      availableConcurrentCalls: Math.max(this.gate.free, 0),
      maxAllowedConcurrentCalls: this.config.maxConcurrentCalls,
      queuedCalls: this.local.queue.size,
    };
  }

  /** Forgets idle keys. Slots belong to work that is really running, so they stay taken. */
  reset(): void {
    this.resetParts();
  }

  /** @internal */
  protected reconfigured(): void {
    this.gate = this.gateFor(this.local, SharedSlots, this.gate);
    if (this.config.maxConcurrentCalls === 0) this.local.refuseWaiters();
    this.gate.admitWaiters();
  }

  /** @internal */
  protected proceed(granted: boolean | undefined, frame: CallFrame, next: Step): Promise<unknown> {
    if (granted) return this.occupy(frame, next);
    return granted === false && this.local.mayQueue ? this.enqueue(frame, next) : this.reject(frame);
  }

  /** A waiter is resumed with a slot already taken for it. */
  private enqueue(frame: CallFrame, next: Step): Promise<unknown> {
    const { maxWaitDuration: ms } = this.config;
    const waiting = this.scheduler.park(frame, this.name, (waiter) => {
      const link = this.local.queue.push(waiter);
      const timer = ms > 0 ? this.clock.setTimer(() => waiter.refuse(undefined), ms, true) : undefined;
      return () => {
        this.local.queue.remove(link);
        timer?.cancel();
      };
    });
    return waiting.then(
      () => this.occupy(frame, next),
      () => (frame.cancelled ? Promise.reject(frame.reason) : this.reject(frame)),
    );
  }

  /** The slot is held until the work ends, even when the call has timed out, was aborted or has answered before that. */
  private occupy(frame: CallFrame, next: Step): Promise<unknown> {
    if (this.events.wants('CALL_PERMITTED')) this.emit({ type: 'CALL_PERMITTED' });
    frame.call.tailTimers = this.scheduler;
    return next(frame).then(
      (result) => {
        const tail = frame.call.tailOf?.(result);
        if (tail) tail.afterUse(() => frame.afterWork(this.release));
        else frame.afterWork(this.release);
        return result;
      },
      (error: unknown) => {
        frame.afterWork(this.release);
        throw error;
      },
    );
  }

  private readonly release = (): void => {
    this.local.running--;
    this.gate.admitWaiters();
    if (this.events.wants('CALL_FINISHED')) this.emit({ type: 'CALL_FINISHED' });
  };

  private reject(frame: CallFrame): Promise<never> {
    if (this.events.wants('CALL_REJECTED')) this.emit({ type: 'CALL_REJECTED' });
    return this.refuse(new BulkheadFullError(this.name), frame);
  }
}
