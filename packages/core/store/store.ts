import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';
import type { ResilienceLogger } from '../events/logger.js';
import type { SharedState, StoreSubject } from './shared-state.js';

/** `name` is the store's: for Redis, its prefix. Later releases may add types. */
export type StoreEvent =
  | (ResilienceEvent<'STORE_LOST'> & { readonly error: unknown })
  | (ResilienceEvent<'STORE_REJOINED'> & { readonly downtimeMs: number })
  | (ResilienceEvent<'STORE_COMMAND_FAILED'> &
      StoreSubject & {
        readonly error: unknown;
        /** Always 0, since the store stays available. */
        readonly downtimeMs: number;
      });

export class StoreEvents extends EventPublisher<StoreEvent> {
  /** The store stopped answering. It comes once for each outage. */
  onLost(listener: ListenerOf<StoreEvent, 'STORE_LOST'>): Unsubscribe {
    return this.on('STORE_LOST', listener);
  }

  /** The store answers again, and shared instances are back on its state. */
  onRejoined(listener: ListenerOf<StoreEvent, 'STORE_REJOINED'>): Unsubscribe {
    return this.on('STORE_REJOINED', listener);
  }

  /** The store is available, but one instance cannot use it. It comes every five minutes while that lasts. */
  onCommandFailed(listener: ListenerOf<StoreEvent, 'STORE_COMMAND_FAILED'>): Unsubscribe {
    return this.on('STORE_COMMAND_FAILED', listener);
  }
}

/** Where instances with `shared: true` keep their state. `nestjs-seawall/redis` has one; it is not for implementing. */
export interface ResilienceStore {
  /** False from the start of an outage until the store answers again (in a cluster, every master that it uses), and after `close()`. */
  readonly available: boolean;
  readonly events: StoreEvents;
  /** @internal Reports outages to `logger` from now on, unless the store was made with a logger of its own. */
  adoptLogger(logger: ResilienceLogger): void;
  /** Sends what is still unsent, gives leases back and stops all timers. It never rejects, and leaves the client open. */
  close(): Promise<void>;
  /** @internal */
  readonly state: SharedState;
}
