import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Closer } from '../call/call.js';
import type { AttemptOutcome } from '../call/contract.js';
import type { Step } from '../call/stage.js';
import { discard } from '../call/discard.js';
import type { OneShot } from '../call/one-shot.js';
import type { CallFrame } from '../call/call-frame.js';
import { RefusalError, RetryVetoedError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import { askedWaitIn } from '../failures/failure-of.js';
import { readingOf, type Reading } from '../failures/reading.js';
import { parseDuration } from '../options/duration.js';
import type { NamedPolicy } from '../policy/named-policy.js';
import { backoffWait, waitCap } from './backoff.js';
import { isRecoverable, isRetryable } from './classify.js';
import type { GiveUpReason, EmittedRetryEvent, RetryEvents } from './events.js';
import type { RetryListener } from './listeners.js';
import type { RetryConfig } from './options.js';

/** What a run needs of its retry. */
export interface RetryOwner extends NamedPolicy<RetryConfig, EmittedRetryEvent, RetryEvents> {
  readonly counts: Record<`${'successful' | 'failed'}With${'' | 'out'}Retry`, number>;
  /** The next attempt may be refused, and the caller then gets the last failure. So that attempt frees its response. */
  readonly keepsFailures: boolean;
  spendBudget(): boolean;
  advise(advice: string): void;
}

/** Retries with no wait go on at once, but let the event loop turn after this many. */
const ATTEMPTS_PER_TURN = 16;

/** The reasons to give up that the user can do something about. */
const ADVICE: Partial<Record<GiveUpReason, string>> = {
  oneShotArgument:
    'gave up, because the failed attempt had read an argument that can be read only once, such as a stream or a Request. ' +
    'Another attempt would send part of it, or nothing. Pass a Buffer, or a function that opens the stream.',
  deadTransaction:
    'gave up, because it runs inside a transaction that the failure has aborted. Each attempt must begin its own: ' +
    'put @Retryable() above @Transactional(), on the outermost method of the transaction.',
};

/** One call's way through a retry: the steps that the stateless loop and a stateful delivery both take. */
export class RetryRun {
  /** Attempts made so far; for a stateful retry, by earlier deliveries too. */
  attempts = 0;
  /** What `close` listeners are given. */
  closeError: unknown = undefined;
  private previousWait: number | undefined = undefined;
  /** Nobody gets it if the call is cancelled now. */
  private latest: AttemptOutcome | undefined = undefined;

  constructor(
    readonly retry: RetryOwner,
    readonly config: RetryConfig,
    private readonly listeners: readonly RetryListener[],
    readonly frame: CallFrame,
    private readonly next: Step,
    public startedAt: number,
    private readonly oneShots: readonly OneShot[] = [],
  ) {}

  /** Runs `work` between the listeners' `open` and `close`. */
  async watched(work: () => Promise<unknown>): Promise<unknown> {
    if (this.listeners.length === 0) return work();
    const close = (): Promise<void> => this.tell('close', (each) => each.close?.(this.frame, this.closeError));
    let result: unknown;
    try {
      await this.open();
      result = await work();
    } catch (error) {
      if (this.frame.cancelled) this.closeError = this.frame.reason;
      await this.afterRecovery(close);
      throw error;
    }
    await close();
    return result;
  }

  /** Leaves `closer` until the call's fallback has run, or runs it now if there is none. */
  async afterRecovery(closer: Closer): Promise<void> {
    const { call } = this.frame;
    if (call.recovery && !call.ended) (call.closers ??= []).push(closer);
    else await closer(call.ended);
  }

  async attempt(): Promise<AttemptOutcome> {
    const { frame, config } = this;
    const { call } = frame;
    // A retry further in may have left its listeners open for a fallback that is not coming yet.
    if (call.closers) await call.runClosers(false);
    call.retryName = this.retry.name;
    call.retryCount = this.attempts;
    if (config.resultPredicate) {
      (call.resultRules ??= new Set()).add(config.resultPredicate);
      const last = this.attempts + 1 >= config.maxAttempts && !config.failAfterMaxAttempts;
      call.wouldRetry = last ? undefined : (result) => this.asksForRetry(result);
    }
    try {
      return { failed: false, result: await this.next(frame.fork()) };
    } catch (error) {
      return { failed: true, error };
    }
  }

  /** Counts an attempt and tells the listeners. Returns undefined if it succeeded, or else what went wrong. */
  async review(outcome: AttemptOutcome): Promise<AttemptOutcome | undefined> {
    const { frame } = this;
    this.latest = outcome;
    if (outcome.failed) this.throwIfCancelled();
    frame.call.retryName = this.retry.name;
    this.attempts++;
    if (!outcome.failed && !this.asksForRetry(outcome.result)) {
      try {
        for (const listener of this.listeners.toReversed())
          await this.heed(listener.onSuccess?.(frame, outcome.result));
        this.closeError = undefined;
        return undefined;
      } catch (error) {
        this.throwIfCancelled();
        discard(outcome.result, error);
        outcome = { failed: true, error };
      }
    }
    frame.call.retryCount = this.attempts;
    this.closeError = frame.call.lastError = outcome.error;
    if (outcome.failed && this.listeners.length > 0) {
      await this.tell('onError', (each) => each.onError?.(frame, outcome.error));
      this.throwIfCancelled();
    }
    return outcome;
  }

  countSuccess(): void {
    const { retry, attempts } = this;
    if (attempts === 1) {
      retry.counts.successfulWithoutRetry++;
      return;
    }
    retry.counts.successfulWithRetry++;
    if (retry.events.wants('SUCCESS')) retry.emit({ type: 'SUCCESS', attempt: attempts, error: this.frame.lastError });
  }

  /** Counts the failure, and returns the wait before the next attempt, `ignored`, or why there is to be none. */
  decide(outcome: AttemptOutcome): number | GiveUpReason | 'ignored' {
    const { retry, attempts: attempt } = this;
    const { error } = outcome;
    const reading = readingOf(outcome.failed ? error : outcome.result);
    if (outcome.failed && !this.ask('an error predicate', () => isRetryable(this.config, error, reading))) {
      retry.counts.failedWithoutRetry++;
      if (retry.events.wants('IGNORED_ERROR')) retry.emit({ type: 'IGNORED_ERROR', attempt, error });
      return 'ignored';
    }
    const decision = this.nextWait(outcome, reading);
    if (typeof decision !== 'number') this.countGivingUp(outcome, decision);
    else if (retry.events.wants('RETRY')) retry.emit({ type: 'RETRY', attempt, waitMs: decision, error });
    return decision;
  }

  countGivingUp({ error }: AttemptOutcome, reason: GiveUpReason): void {
    const { retry, attempts: attempt } = this;
    this.closeError = this.frame.call.lastError = error;
    retry.counts.failedWithRetry++;
    if (ADVICE[reason]) retry.advise(ADVICE[reason]);
    if (retry.events.wants('ERROR')) retry.emit({ type: 'ERROR', attempt, error, reason });
  }

  /** Whether an attempt has read an argument that cannot be read again. */
  get argumentSpent(): boolean {
    return this.oneShots.some((isSpent) => isSpent());
  }

  async pause(ms: number): Promise<void> {
    const { scheduler, name } = this.retry;
    if (scheduler.closing || (ms > 0 && !scheduler.skipsWaits)) return scheduler.sleep(this.frame, name, ms);
    if (this.attempts % ATTEMPTS_PER_TURN === 0) await nextTurn();
    this.throwIfCancelled();
  }

  /**
   * Waits before a stateful retry sends a message back for a reason other than a counted attempt: for the
   * backoff, or for as long as the error asks. A broker would otherwise deliver again as fast as it can.
   */
  holdBack(error: unknown): Promise<void> {
    const { config, retry } = this;
    const attempt = Math.max(this.attempts, 1);
    const custom = this.customWait({ failed: true, error }, attempt) ?? -1;
    const backoff = custom < 0 ? backoffWait(config, attempt, undefined, retry.random) : custom;
    const hint = () => (error instanceof RefusalError ? error.retryAfterMs : askedWaitIn(readingOf(error)));
    const asked = config.respectRetryAfter && this.ask('reading Retry-After', hint);
    return this.pause(Math.max(backoff, Math.min(asked || 0, config.maxRetryAfter)));
  }

  /** Hands a result that is about to be retried to `consumeResultBeforeRetryAttempt`. */
  async consume(result: unknown): Promise<void> {
    try {
      await this.heed(this.config.consumeResultBeforeRetryAttempt?.(this.attempts, result));
    } catch (error) {
      this.throwIfCancelled();
      this.retry.report('consumeResultBeforeRetryAttempt', error);
    }
  }

  /** Returns `thrown` for the caller to throw, having noted which errors a fallback may be offered for it. */
  conclude(thrown: unknown, offers: readonly unknown[]): unknown {
    const { call } = this.frame;
    if (!call.recovery) return thrown;
    // A retry further in has had its say on the same error; this one can only narrow that.
    if (call.verdict && call.verdict.thrown === thrown) offers = call.verdict.offers;
    const recoverable = this.ask('a notRecoverable predicate', () => isRecoverable(this.config, thrown));
    call.verdict = { thrown, offers: recoverable ? offers : [] };
    return thrown;
  }

  private nextWait(outcome: AttemptOutcome, reading: Reading): number | GiveUpReason {
    const { config, retry, frame, attempts } = this;
    if (frame.call.exhaustedOnly) return 'exhaustedOnly';
    if (attempts >= config.maxAttempts) return 'maxAttempts';
    if (this.argumentSpent) return 'oneShotArgument';
    const elapsedMs = retry.clock.now() - this.startedAt;
    const { policy } = config;
    if (policy && !this.ask('policy', () => policy({ ...outcome, attempts, elapsedMs, context: frame })))
      return 'policy';
    const asked = (config.respectRetryAfter && this.ask('reading Retry-After', () => askedWaitIn(reading))) || 0;
    // Giving up on a message sends it to recovery for good, so the state of the other side is no reason to.
    if (asked > config.maxRetryAfter && !config.stateful) return 'retryAfter';
    this.previousWait = this.customWait(outcome) ?? backoffWait(config, attempts, this.previousWait, retry.random);
    if (this.previousWait < 0) return 'policy';
    const wait = Math.max(this.previousWait, Math.min(asked, config.maxRetryAfter));
    if (elapsedMs + wait > (config.maxDuration ?? Infinity)) return 'maxDuration';
    if (!config.stateful && wait >= (frame.call.caller?.timeLeftMs ?? Infinity)) return 'deadline';
    return config.stateful || retry.spendBudget() ? wait : 'budget';
  }

  private customWait(outcome: AttemptOutcome, attempt = this.attempts): number | undefined {
    const { intervalBiFunction } = this.config;
    if (!intervalBiFunction) return undefined;
    return this.ask('intervalBiFunction', () => {
      const answer = intervalBiFunction(attempt, outcome, this.frame);
      const ms = parseDuration(answer);
      if (ms === undefined) throw new TypeError(`expected a duration, but got ${describeValue(answer)}`);
      return Math.min(ms, waitCap(this.config));
    });
  }

  private asksForRetry(result: unknown): boolean {
    const { resultPredicate } = this.config;
    return resultPredicate !== undefined && Boolean(this.ask('resultPredicate', () => resultPredicate(result)));
  }

  /** A user's function that throws is reported and gives no answer, so that the call keeps its own outcome. */
  private ask<T>(culprit: string, question: () => T): T | undefined {
    try {
      return question();
    } catch (error) {
      this.retry.report(culprit, error);
      return undefined;
    }
  }

  private async open(): Promise<void> {
    let vetoed = false;
    await this.tell('open', async (each) => {
      if ((await each.open?.(this.frame)) === false) vetoed = true;
    });
    this.throwIfCancelled();
    if (!vetoed) return;
    const veto = (this.closeError = new RetryVetoedError(this.retry.name));
    if (this.config.stateful) await this.holdBack(veto);
    throw this.conclude(veto, []);
  }

  /** Every listener is told, also once the call is cancelled; then none is waited for. */
  private async tell(hook: keyof RetryListener, notify: (listener: RetryListener) => unknown): Promise<void> {
    for (const listener of hook === 'open' ? this.listeners : this.listeners.toReversed()) {
      const told = (async () => notify(listener))().catch((error: unknown) =>
        this.retry.report(`a listener's ${hook}`, error),
      );
      await this.heed(told).catch(() => undefined);
    }
  }

  /** Awaits a user's answer, but no longer than the call lasts. */
  private heed(answer: unknown): Promise<unknown> {
    return this.frame.race(Promise.resolve(answer));
  }

  private throwIfCancelled(): void {
    if (!this.frame.cancelled) return;
    discard(this.latest?.result ?? this.latest?.error, this.frame.reason);
    throw this.frame.reason;
  }
}
