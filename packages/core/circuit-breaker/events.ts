import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';
import type { CircuitState } from './options.js';

interface Finished<Type extends string> extends ResilienceEvent<Type> {
  readonly durationMs: number;
  /** What the call threw, if it threw. */
  readonly error: unknown;
}

export type CircuitBreakerEvent =
  | Finished<'SUCCESS'>
  | Finished<'ERROR'>
  | Finished<'IGNORED_ERROR'>
  | ResilienceEvent<'NOT_PERMITTED'>
  | (ResilienceEvent<'STATE_TRANSITION'> & { readonly from: CircuitState; readonly to: CircuitState })
  | ResilienceEvent<'RESET'>
  | (ResilienceEvent<'FAILURE_RATE_EXCEEDED'> & { readonly failureRate: number })
  | (ResilienceEvent<'SLOW_CALL_RATE_EXCEEDED'> & { readonly slowCallRate: number });

export class CircuitBreakerEvents extends EventPublisher<CircuitBreakerEvent> {
  /** A call was recorded as a success, which an error outside `recordExceptions` is too. */
  onSuccess(listener: ListenerOf<CircuitBreakerEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** A call was recorded as a failure. `error` is undefined when its result was the reason. */
  onError(listener: ListenerOf<CircuitBreakerEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  onIgnoredError(listener: ListenerOf<CircuitBreakerEvent, 'IGNORED_ERROR'>): Unsubscribe {
    return this.on('IGNORED_ERROR', listener);
  }

  onCallNotPermitted(listener: ListenerOf<CircuitBreakerEvent, 'NOT_PERMITTED'>): Unsubscribe {
    return this.on('NOT_PERMITTED', listener);
  }

  onStateTransition(listener: ListenerOf<CircuitBreakerEvent, 'STATE_TRANSITION'>): Unsubscribe {
    return this.on('STATE_TRANSITION', listener);
  }

  onReset(listener: ListenerOf<CircuitBreakerEvent, 'RESET'>): Unsubscribe {
    return this.on('RESET', listener);
  }

  onFailureRateExceeded(listener: ListenerOf<CircuitBreakerEvent, 'FAILURE_RATE_EXCEEDED'>): Unsubscribe {
    return this.on('FAILURE_RATE_EXCEEDED', listener);
  }

  onSlowCallRateExceeded(listener: ListenerOf<CircuitBreakerEvent, 'SLOW_CALL_RATE_EXCEEDED'>): Unsubscribe {
    return this.on('SLOW_CALL_RATE_EXCEEDED', listener);
  }
}
