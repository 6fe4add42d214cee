import type { ShedReason } from '../errors/errors.js';
import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

export const ADAPTIVE_STATES = ['HEALTHY', 'LIMITING', 'PACING', 'DOWN'] as const;

/** Later releases may add more. */
export type AdaptiveState = (typeof ADAPTIVE_STATES)[number];

interface Finished<Type extends string> extends ResilienceEvent<Type> {
  /** From the call's arrival, so with its queueing and retries. */
  readonly durationMs: number;
  /** What the call threw, if it threw. */
  readonly error: unknown;
}

export type AdaptiveEvent =
  | Finished<'SUCCESS'>
  | Finished<'ERROR'>
  | Finished<'TIMEOUT'>
  | (ResilienceEvent<'CALL_SHED'> & { readonly reason: ShedReason })
  | (ResilienceEvent<'RETRY'> & { readonly attempt: number; readonly waitMs: number; readonly error: unknown })
  | (ResilienceEvent<'LIMIT_CHANGED'> & { readonly limit: number; readonly reason: string })
  | (ResilienceEvent<'STATE_TRANSITION'> & {
      readonly from: AdaptiveState;
      readonly to: AdaptiveState;
      readonly reason: string;
    });

export class AdaptiveEvents extends EventPublisher<AdaptiveEvent> {
  onSuccess(listener: ListenerOf<AdaptiveEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** A call ended with an error of its own, within the deadline. */
  onError(listener: ListenerOf<AdaptiveEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  onTimeout(listener: ListenerOf<AdaptiveEvent, 'TIMEOUT'>): Unsubscribe {
    return this.on('TIMEOUT', listener);
  }

  /** A call was refused without an attempt. */
  onCallShed(listener: ListenerOf<AdaptiveEvent, 'CALL_SHED'>): Unsubscribe {
    return this.on('CALL_SHED', listener);
  }

  /** Before each wait for another attempt. */
  onRetry(listener: ListenerOf<AdaptiveEvent, 'RETRY'>): Unsubscribe {
    return this.on('RETRY', listener);
  }

  /** `limit` is `Infinity` when it is lifted. `reason` is a sentence for people, and may be reworded. */
  onLimitChanged(listener: ListenerOf<AdaptiveEvent, 'LIMIT_CHANGED'>): Unsubscribe {
    return this.on('LIMIT_CHANGED', listener);
  }

  /** `reason` is a sentence for people, and may be reworded. */
  onStateTransition(listener: ListenerOf<AdaptiveEvent, 'STATE_TRANSITION'>): Unsubscribe {
    return this.on('STATE_TRANSITION', listener);
  }
}
