import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

export type RegistryEvent<P> =
  | (ResilienceEvent<'ADDED'> & { readonly entry: P })
  | (ResilienceEvent<'REMOVED'> & { readonly entry: P })
  | (ResilienceEvent<'REPLACED'> & { readonly entry: P; readonly oldEntry: P });

export class RegistryEvents<P> extends EventPublisher<RegistryEvent<P>> {
  /** Configured instances exist from the start, so go through `getAll()` as well. */
  onEntryAdded(listener: ListenerOf<RegistryEvent<P>, 'ADDED'>): Unsubscribe {
    return this.on('ADDED', listener);
  }

  onEntryRemoved(listener: ListenerOf<RegistryEvent<P>, 'REMOVED'>): Unsubscribe {
    return this.on('REMOVED', listener);
  }

  onEntryReplaced(listener: ListenerOf<RegistryEvent<P>, 'REPLACED'>): Unsubscribe {
    return this.on('REPLACED', listener);
  }
}
