import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

export type TimeLimiterEvent =
  | ResilienceEvent<'SUCCESS'>
  | (ResilienceEvent<'ERROR'> & { readonly error: unknown })
  | (ResilienceEvent<'TIMEOUT'> & { readonly error: unknown });

export class TimeLimiterEvents extends EventPublisher<TimeLimiterEvent> {
  onSuccess(listener: ListenerOf<TimeLimiterEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** A call failed by itself, within the limit. */
  onError(listener: ListenerOf<TimeLimiterEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  onTimeout(listener: ListenerOf<TimeLimiterEvent, 'TIMEOUT'>): Unsubscribe {
    return this.on('TIMEOUT', listener);
  }
}
