import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

export type BulkheadEvent =
  ResilienceEvent<'CALL_PERMITTED'> | ResilienceEvent<'CALL_REJECTED'> | ResilienceEvent<'CALL_FINISHED'>;

export class BulkheadEvents extends EventPublisher<BulkheadEvent> {
  onCallPermitted(listener: ListenerOf<BulkheadEvent, 'CALL_PERMITTED'>): Unsubscribe {
    return this.on('CALL_PERMITTED', listener);
  }

  onCallRejected(listener: ListenerOf<BulkheadEvent, 'CALL_REJECTED'>): Unsubscribe {
    return this.on('CALL_REJECTED', listener);
  }

  /** A call's work ended and its slot is free. */
  onCallFinished(listener: ListenerOf<BulkheadEvent, 'CALL_FINISHED'>): Unsubscribe {
    return this.on('CALL_FINISHED', listener);
  }
}
