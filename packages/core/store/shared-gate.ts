import type { CallFrame } from '../call/call-frame.js';
import type { LocalGate } from './gate.js';

type Answer<Local extends LocalGate> = ReturnType<Local['tryAcquire']> | undefined;

/** Gives a call its answer. False means that the call was cancelled meanwhile, and has not taken it. */
export type Reply<Local extends LocalGate> = (answer: Answer<Local> | 'again') => boolean;

/** A gate in the store. It keeps `local` up to date as this process's view, and goes by that while the store is lost. */
export abstract class SharedGate<Local extends LocalGate> {
  /** Calls without the store's answer. Its timeout bounds their wait, and so their number. */
  protected pendingCalls = 0;
  /** For those that have asked since the last request went out, in order. Each must be called once. */
  protected readonly replies: Reply<Local>[] = [];

  constructor(
    protected readonly local: Local,
    protected readonly owner: Local['owner'] = local.owner,
    protected readonly store = owner.environment.store!,
  ) {}

  get inUse(): boolean {
    return this.pendingCalls > 0 || this.local.inUse;
  }

  get unavailable(): boolean {
    const { shared, whenStoreUnavailable } = this.owner.config;
    return shared === true && whenStoreUnavailable === 'refuse' && !this.connected;
  }

  tryAcquire(): Answer<Local> {
    return this.unavailable ? undefined : (this.local.tryAcquire() as Answer<Local>);
  }

  /** Whether the store decides just now. A call that it did not answer starts again, and must find this false. */
  protected get connected(): boolean {
    return this.store.available;
  }

  /** Rejects at once when the frame is cancelled. */
  protected awaitReply(frame: CallFrame): Promise<Answer<Local> | 'again'> {
    if (frame.cancelled) return Promise.reject(frame.reason);
    this.pendingCalls++;
    return new Promise((resolve, reject) => {
      frame.onCancel = (reason) => {
        this.pendingCalls--;
        reject(reason);
      };
      this.replies.push((answer) => {
        if (frame.cancelled) return false;
        this.pendingCalls--;
        frame.onCancel = undefined;
        resolve(answer);
        return true;
      });
    });
  }
}
