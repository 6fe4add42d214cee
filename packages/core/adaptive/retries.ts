import type { CallFrame } from '../call/call-frame.js';
import { discard } from '../call/discard.js';
import type { Step } from '../call/stage.js';
import { CallShedError } from '../errors/errors.js';
import { failureOf } from '../failures/failure-of.js';
import { Retry } from '../retry/retry.js';
import type { Attempts, Owner } from './attempts.js';
import { isWorthRetrying } from './classify.js';
import { JITTER_MS, RETRIES } from './tuning.js';

const NO_RETRY = -1;

/** Retries an idempotent call, while that is cheap and can still finish in time. Its budget counts calls, not seconds. */
export class Retries {
  private credit = RETRIES.saved;
  private readonly retry: Retry;
  /** The last `next` seen, with the attempt around it. */
  private steps: { readonly next: Step; readonly attempt: Step } | undefined = undefined;

  constructor(
    private readonly owner: Owner,
    private readonly attempts: Attempts,
    onRetry: (attempt: number, waitMs: number, error: unknown) => void,
  ) {
    const { scheduler, logger, random } = owner;
    this.retry = new Retry(
      owner.name,
      {
        maxAttempts: 'unlimited',
        retryExceptionPredicate: (error) => isWorthRetrying(owner.config, error),
        intervalBiFunction: (attempt, { error }, { remainingMs = 0 }) => this.waitAfter(attempt, error, remainingMs),
      },
      { scheduler, logger, random },
    );
    this.retry.keepsFailures = true;
    this.retry.events.onRetry(({ attempt, waitMs, error }) => onRetry(attempt, waitMs, error));
  }

  run(frame: CallFrame, next: Step): Promise<unknown> {
    this.credit = Math.min(
      this.credit + RETRIES.earned,
      RETRIES.saved + RETRIES.earned * this.attempts.upstream.traffic.inFlight,
    );
    if (this.steps?.next !== next) this.steps = { next, attempt: (each) => this.attempt(each, next) };
    return this.retry.run(frame, this.steps.attempt);
  }

  /** A call whose retry is shed did run, so it ends with the error that it met. */
  private attempt(frame: CallFrame, next: Step): Promise<unknown> {
    const { retryCount, lastError } = frame.call;
    if (retryCount === 0) return this.attempts.run(frame, next);
    const replacing: Step = (each) => {
      discard(lastError);
      return next(each);
    };
    return this.attempts.run(frame, replacing).catch((error: unknown) => {
      if (!(error instanceof CallShedError) || error.instanceName !== this.owner.name) throw error;
      frame.call.exhaustedOnly = true;
      throw lastError;
    });
  }

  /** A random wait on the scale of the upstream's latency, which doubles with each attempt. */
  private waitAfter(attempt: number, error: unknown, remainingMs: number): number {
    const { latency, outage, patience, time } = this.attempts.upstream;
    const spareMs = remainingMs - latency.neededMs;
    const fits = spareMs >= (failureOf(error).retryAfterMs ?? 0);
    // While calls are shed, a retry would only take another call's turn.
    const futile = outage.down || patience.isShedding(time.now());
    if (attempt >= this.owner.config.maxAttempts || !fits || futile || this.credit < 1) return NO_RETRY;
    this.credit--;
    return (
      this.retry.random() * Math.min((RETRIES.wait * latency.usualMs + JITTER_MS) * 2 ** (attempt - 1), spareMs / 2)
    );
  }
}
