import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

/** No event holds a key or a value, since those are often somebody's data. */
export type CacheEvent =
  | (ResilienceEvent<'HIT'> & { readonly ageMs: number; readonly stale: boolean })
  | (ResilienceEvent<'MISS'> & { readonly merged: boolean })
  | (ResilienceEvent<'STALE_IF_ERROR'> & { readonly ageMs: number; readonly error: unknown })
  | (ResilienceEvent<'ERROR'> & { readonly error: unknown })
  | ResilienceEvent<'INVALIDATED'>
  | (ResilienceEvent<'STORE_ERROR'> & { readonly error: unknown });

export class CacheEvents extends EventPublisher<CacheEvent> {
  /** A call was answered at once. A `stale` value is being refreshed. */
  onHit(listener: ListenerOf<CacheEvent, 'HIT'>): Unsubscribe {
    return this.on('HIT', listener);
  }

  /** A call waits for a run: its own, or if `merged`, one that was under way. */
  onMiss(listener: ListenerOf<CacheEvent, 'MISS'>): Unsubscribe {
    return this.on('MISS', listener);
  }

  /** A call got the last good value in place of `error`, which may be its own timeout. */
  onStaleIfError(listener: ListenerOf<CacheEvent, 'STALE_IF_ERROR'>): Unsubscribe {
    return this.on('STALE_IF_ERROR', listener);
  }

  /** A run failed, whether or not any caller got to see it. */
  onError(listener: ListenerOf<CacheEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  onInvalidated(listener: ListenerOf<CacheEvent, 'INVALIDATED'>): Unsubscribe {
    return this.on('INVALIDATED', listener);
  }

  /** The store failed or was too slow, or a value could not be written to it. */
  onStoreError(listener: ListenerOf<CacheEvent, 'STORE_ERROR'>): Unsubscribe {
    return this.on('STORE_ERROR', listener);
  }
}
