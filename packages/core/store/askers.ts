import type { Scope } from '../call/scope.js';

/** Gives a call its answer. False means that the call was cancelled meanwhile, and has not taken it. */
export type Asker<T> = (answer: T) => boolean;

/** Calls waiting for the store's answer. The store's timeout bounds that wait, and so their number. */
export class Askers<T> {
  /** Those without an answer, whether or not their question has been sent. */
  size = 0;
  private unsent: Asker<T>[] = [];

  /** Rejects at once when the scope is cancelled. */
  ask(scope: Scope): Promise<T> {
    if (scope.cancelled) return Promise.reject(scope.reason);
    this.size++;
    return new Promise((resolve, reject) => {
      scope.onCancel = (reason) => {
        this.size--;
        reject(reason);
      };
      this.unsent.push((answer) => {
        if (scope.cancelled) return false;
        this.size--;
        scope.onCancel = undefined;
        resolve(answer);
        return true;
      });
    });
  }

  /** Those who have asked since the last time, in order. Each must be answered once. */
  take(): Asker<T>[] {
    const { unsent } = this;
    this.unsent = [];
    return unsent;
  }
}
