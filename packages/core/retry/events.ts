import { EventPublisher, type ListenerOf, type ResilienceEvent, type Unsubscribe } from '../events/event-publisher.js';

interface Attempted<Type extends string> extends ResilienceEvent<Type> {
  /** Attempts made so far. */
  readonly attempt: number;
  /** The last error thrown; undefined when a result asked for the retry. */
  readonly error: unknown;
}

type FirstReason = 'maxAttempts' | 'maxDuration' | 'policy' | 'retryAfter' | 'budget' | 'exhaustedOnly';

/** Why a retry gave up on an outcome that it would otherwise retry. Later releases may add reasons. */
export type GiveUpReason = FirstReason | 'deadline' | 'oneShotArgument' | 'deadTransaction';

type EventWith<Reason> =
  | (Attempted<'RETRY'> & { readonly waitMs: number })
  | Attempted<'SUCCESS'>
  | (Attempted<'ERROR'> & { readonly reason: Reason })
  | Attempted<'IGNORED_ERROR'>;

/**
 * Later releases may add types and reasons. So `reason` is any text here, and a record of reasons
 * need not list them all. A listener whose parameter has no declared type gets today's exact list.
 */
export type RetryEvent = EventWith<FirstReason | (string & {})>;

export type EmittedRetryEvent = EventWith<GiveUpReason>;

export class RetryEvents extends EventPublisher<EmittedRetryEvent> {
  /** Before each wait. */
  onRetry(listener: ListenerOf<EmittedRetryEvent, 'RETRY'>): Unsubscribe {
    return this.on('RETRY', listener);
  }

  /** A call succeeded after a retry. A first attempt that succeeds emits nothing. */
  onSuccess(listener: ListenerOf<EmittedRetryEvent, 'SUCCESS'>): Unsubscribe {
    return this.on('SUCCESS', listener);
  }

  /** The retry gave up. */
  onError(listener: ListenerOf<EmittedRetryEvent, 'ERROR'>): Unsubscribe {
    return this.on('ERROR', listener);
  }

  /** A call failed with an error that is not retried. */
  onIgnoredError(listener: ListenerOf<EmittedRetryEvent, 'IGNORED_ERROR'>): Unsubscribe {
    return this.on('IGNORED_ERROR', listener);
  }
}
