import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

interface Permits<Type extends string> extends ResilienceEvent<Type> {
  readonly permits: number;
}

export type RateLimiterEvent = Permits<'SUCCESSFUL_ACQUIRE'> | Permits<'FAILED_ACQUIRE'> | Permits<'DRAINED'>;

export class RateLimiterEvents extends EventPublisher<RateLimiterEvent> {
  /** Permits were granted, now or after a wait. */
  onSuccess(listener: ListenerOf<RateLimiterEvent, 'SUCCESSFUL_ACQUIRE'>): Unsubscribe {
    return this.on('SUCCESSFUL_ACQUIRE', listener);
  }

  onFailure(listener: ListenerOf<RateLimiterEvent, 'FAILED_ACQUIRE'>): Unsubscribe {
    return this.on('FAILED_ACQUIRE', listener);
  }
}
