import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

/** `attempt` counts from 1, so the first hedge is attempt 2. */
export type HedgeEvent =
  | (ResilienceEvent<'HEDGE'> & { readonly attempt: number; readonly delayMs: number })
  | (ResilienceEvent<'BUDGET_SPENT'> & { readonly attempt: number })
  | (ResilienceEvent<'SUCCESS'> & { readonly attempt: number; readonly durationMs: number })
  | (ResilienceEvent<'ERROR'> & { readonly error: unknown; readonly durationMs: number });

export class HedgeEvents extends EventPublisher<HedgeEvent> {
  /** A further attempt is starting. */
  onHedge(listener: ListenerOf<HedgeEvent, 'HEDGE'>): Unsubscribe {
    return this.on('HEDGE', listener);
  }

  /** A slow call got no further attempt, because the budget had none left. */
  onBudgetSpent(listener: ListenerOf<HedgeEvent, 'BUDGET_SPENT'>): Unsubscribe {
    return this.on('BUDGET_SPENT', listener);
  }

  /** A call succeeded. `attempt` is the one that won. */
  onSuccess(listener: ListenerOf<HedgeEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** No attempt of a call succeeded. */
  onError(listener: ListenerOf<HedgeEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }
}
