import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../../core/index.js';

/** A fallback has run. `name` is that of the method's outermost instance, a named one before an unnamed one. */
export interface FallbackEvent<Type extends 'SUCCESS' | 'ERROR' = 'SUCCESS' | 'ERROR'> extends ResilienceEvent<Type> {
  /** The guarded method, as `Class.method`. */
  readonly method: string;
  /** The name of the fallback's own method. */
  readonly fallback: string;
  /** The error that the fallback was given. */
  readonly error: unknown;
}

type Events = FallbackEvent<'SUCCESS'> | FallbackEvent<'ERROR'>;

/** Tells of every fallback that runs in the application. It is injectable everywhere. */
export class FallbackEvents extends EventPublisher<Events> {
  /** A fallback supplied the result, so the caller saw no error. */
  onSuccess(listener: ListenerOf<Events, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** A fallback threw, or its caller gave up on it. */
  onError(listener: ListenerOf<Events, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }
}
