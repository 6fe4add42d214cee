import { Call, pipelineOf, runCall, CallFrame, type Retry } from '../core/index.js';

interface Settlers {
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * One call of a {@link Retry}, turned inside out: the step makes each attempt and reports how it went. A replay is an
 * attempt at the chunk and at several of its items at once, each with its own count, so those calls cannot nest.
 */
export class Attempts {
  private readonly frame = new CallFrame(new Call(() => this.attempt(), undefined, undefined, undefined, []), true);
  /** Settles the attempt that the retry is waiting for. */
  private outcome: Settlers | undefined = undefined;
  /** Wakes the step when it is waiting for the retry. */
  private turn: Settlers | undefined = undefined;
  private ended: Promise<unknown> | undefined = undefined;
  private gaveUp: { readonly error: unknown } | undefined = undefined;
  private succeeded = false;

  /** Resolves when the first attempt is due. */
  static async begin(retry: Retry, signal: AbortSignal | undefined): Promise<Attempts> {
    const attempts = new Attempts();
    const due = attempts.nextTurn();
    attempts.ended = runCall(pipelineOf([retry]), attempts.frame, signal).catch((error: unknown) => {
      attempts.gaveUp = { error };
      attempts.turn?.reject(error);
    });
    await due;
    return attempts;
  }

  /** Resolves when the next attempt is due, or rejects with what the retry throws when it gives up. */
  fail(error: unknown): Promise<void> {
    this.outcome?.reject(error);
    return this.nextTurn();
  }

  /** Never rejects: what is done is done, whatever the retry's listeners make of it. */
  async succeed(): Promise<void> {
    this.succeeded = true;
    this.outcome?.resolve();
    await this.ended;
  }

  /** Ends a call that is still open, as neither a success nor a failure. */
  drop(): void {
    if (!this.gaveUp && !this.succeeded) this.frame.cancel(new Error('The step makes no further attempt'));
  }

  private nextTurn(): Promise<void> {
    if (this.gaveUp) return Promise.reject(this.gaveUp.error);
    return new Promise((resolve, reject) => (this.turn = { resolve, reject }));
  }

  private attempt(): Promise<void> | undefined {
    if (this.succeeded) return undefined;
    this.turn?.resolve();
    return new Promise((resolve, reject) => (this.outcome = { resolve, reject }));
  }
}
