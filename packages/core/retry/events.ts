import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

interface Attempted<Type extends string> extends ResilienceEvent<Type> {
  /** Attempts made so far. */
  readonly attempt: number;
  /** The last error thrown; undefined when a result asked for the retry. */
  readonly error: unknown;
}

/** Why a retry gave up on an outcome that it would otherwise retry. */
export type GiveUpReason =
  | 'maxAttempts'
  | 'maxDuration'
  | 'deadline'
  | 'policy'
  | 'retryAfter'
  | 'budget'
  | 'exhaustedOnly'
  | 'oneShotArgument'
  | 'deadTransaction';

export type RetryEvent =
  | (Attempted<'RETRY'> & { readonly waitMs: number })
  | Attempted<'SUCCESS'>
  | (Attempted<'ERROR'> & { readonly reason: GiveUpReason })
  | Attempted<'IGNORED_ERROR'>;

export class RetryEvents extends EventPublisher<RetryEvent> {
  /** Before each wait. */
  onRetry(listener: ListenerOf<RetryEvent, 'RETRY'>): Unsubscribe {
    return this.on('RETRY', listener);
  }

  /** A call succeeded after a retry. A first attempt that succeeds emits nothing. */
  onSuccess(listener: ListenerOf<RetryEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** The retry gave up. */
  onError(listener: ListenerOf<RetryEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  /** A call failed with an error that is not retried. */
  onIgnoredError(listener: ListenerOf<RetryEvent, 'IGNORED_ERROR'>): Unsubscribe {
    return this.on('IGNORED_ERROR', listener);
  }
}
