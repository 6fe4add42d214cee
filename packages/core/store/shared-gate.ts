import type { CallFrame } from '../call/call-frame.js';
import type { Timer } from '../time/clock.js';
import { systemClock } from '../time/system-clock.js';
import type { LocalGate } from './gate.js';
import type { Address, GatedPattern, Member } from './shared-state.js';

/** How long a gate goes by its local view after a request of its own has failed. */
const SET_ASIDE_MS = 1000;

type Answer<Local extends LocalGate> = ReturnType<Local['tryAcquire']> | undefined;

/** Gives a call its answer. False means that the call was cancelled meanwhile, and has not taken it. */
export type Reply<Local extends LocalGate> = (answer: Answer<Local> | 'again') => boolean;

/** A gate in the store. It keeps `local` up to date as this process's view, and goes by that while the store is lost. */
export abstract class SharedGate<Local extends LocalGate> implements Member {
  protected abstract readonly pattern: GatedPattern;
  /** Calls without the store's answer. Its timeout bounds their wait, and so their number. */
  protected pendingCalls = 0;
  /** For those that have asked since the last request went out, in order. Each must be called once. */
  protected readonly replies: Reply<Local>[] = [];
  /** Set from a request that failed although its server is there, until one succeeds. */
  private setAside: Timer | undefined = undefined;
  private quit: (() => void) | undefined = undefined;
  private retired = false;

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

  abstract refresh(): Promise<void>;

  abstract leave(): Promise<void>;

  unwatch(): void {
    this.retired = true;
    this.quit?.();
  }

  /** From now on the store refreshes this gate when it is lost or back, and makes it leave when it closes. */
  protected join(watchedBreaker?: Address): void {
    if (!this.retired) this.quit ??= this.store.state.join(this, watchedBreaker);
  }

  /** Every request's result passes through here, before any call is told. */
  protected heard<T>(answer: T | undefined): T | undefined {
    this.setAside?.cancel();
    const failed = answer === undefined && this.reached;
    this.setAside = failed ? systemClock.setTimer(() => this.tryAgain(), SET_ASIDE_MS, false) : undefined;
    return answer;
  }

  /** Whether the store decides just now. A call that it did not answer starts again, and must find this false. */
  protected get connected(): boolean {
    return this.reached && !this.setAside;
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

  private get reached(): boolean {
    return this.store.available || this.store.state.reaches(this.pattern, this.owner);
  }

  /** A gate that nobody may be using any more leaves it to its next call. */
  private tryAgain(): void {
    if (this.retired) this.setAside = undefined;
    else void this.refresh();
  }
}
