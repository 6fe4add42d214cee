import { keyText } from '../../call/key-text.js';
import {
  BulkheadFullError,
  CallNotPermittedError,
  CallShedError,
  RequestNotPermittedError,
  RetryExhaustedError,
} from '../../errors/errors.js';
import { namesError } from '../../failures/matching.js';
import type { RetryRun } from '../retry-run.js';
import type { RetryState, RetryStateStore } from './store.js';

/** These mean that the body never ran, which says nothing against the message. */
const NOT_ATTEMPTED = [CallNotPermittedError, RequestNotPermittedError, BulkheadFullError, CallShedError];

/** One call of a stateful retry: at most one attempt, counted under the call's keys. */
export class Delivery {
  private keys: readonly string[] = [];
  /** The attempt has failed and is counted, so the retry's decision has settled the wait. */
  private charged = false;

  constructor(
    private readonly run: RetryRun,
    private readonly store: RetryStateStore,
  ) {}

  async handle(keyOf: () => unknown): Promise<unknown> {
    const { run } = this;
    const { config, retry, frame } = run;
    const states = await this.forRedelivery(() => {
      this.keys = [...new Set([keyOf()].flat().map((key) => keyText(key, `The stateful ${retry.label}`)))];
      if (this.keys.length === 0)
        throw new TypeError(`The stateful ${retry.label} needs a key, but got an empty list.`);
      return frame.race(Promise.resolve(this.store.read(retry.name, this.keys)));
    });
    const spent = states.find((state) => state.exhausted || state.attempts >= config.maxAttempts);
    // With several keys, the one that has failed most speaks for all.
    const worst =
      spent ?? states.reduce<RetryState | undefined>((a, b) => (a && a.attempts >= b.attempts ? a : b), undefined);
    if (worst) {
      run.attempts = frame.call.retryCount = worst.attempts;
      run.startedAt -= worst.elapsedMs;
      frame.call.lastError = worst.error;
    }
    if (spent) return this.recover(spent);
    const result = await this.forRedelivery(() => this.attempt());
    if (worst) await this.clear();
    return result;
  }

  private async attempt(): Promise<unknown> {
    const { run } = this;
    const { config, retry } = run;
    const outcome = await run.attempt();
    const refused = NOT_ATTEMPTED.some((kind) => outcome.error instanceof kind);
    if (refused && !namesError(outcome.error, [...config.retryExceptions, ...config.retryFor])) {
      throw (run.closeError = outcome.error);
    }
    const failure = await run.review(outcome);
    if (!failure) {
      run.countSuccess();
      return outcome.result;
    }
    const decision = run.decide(failure);
    const exhausted = typeof decision !== 'number';
    // The count must outlast the wait, or a long backoff would start it again.
    const timeToLiveMs = config.stateTimeToLive + (exhausted ? 0 : decision);
    const charge = this.store.charge(retry.name, this.keys, { error: failure.error, exhausted, timeToLiveMs });
    await run.frame.race(Promise.resolve(charge));
    this.charged = true;
    // After the last attempt there is nothing to wait for: the next delivery only runs the fallback.
    if (!exhausted) await run.pause(decision);
    throw failure.error;
  }

  /** The count stays if the fallback fails, so that the next delivery recovers again instead of starting over. */
  private async recover({ attempts, error }: RetryState): Promise<never> {
    const { run } = this;
    run.closeError = error;
    const { call } = run.frame;
    await run.afterRecovery(async (recoveryFailed) => {
      if (!recoveryFailed) await this.clear();
      const sentBack = recoveryFailed || call.unrecovered || !call.recovery;
      // An abort or a shutdown only cuts this wait short: the call already has its error, and listeners have yet to close.
      if (sentBack) await run.holdBack(error).catch(() => undefined);
    });
    const exhausted = new RetryExhaustedError(run.retry.name, attempts, error);
    throw run.conclude(exhausted, [error, exhausted]);
  }

  /** Whatever `work` throws goes past the fallback to the caller, whose broker will deliver again, often at once. */
  private async forRedelivery<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const { run } = this;
      run.frame.call.verdict = { thrown: error, offers: [] };
      if (!this.charged && !run.frame.cancelled) await run.holdBack(error);
      throw error;
    }
  }

  /** The message has been handled, so a store that fails now must not bring it back. */
  private async clear(): Promise<void> {
    try {
      await this.store.clear(this.run.retry.name, this.keys);
    } catch (error) {
      this.run.retry.report("the state store's clear", error);
    }
  }
}
