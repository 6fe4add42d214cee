import { MaxRetriesExceededError, RetryExhaustedError } from '../errors/errors.js';
import type { AttemptOutcome } from './options.js';
import type { RetryRun } from './retry-run.js';

function giveUp(run: RetryRun, { failed, error, result }: AttemptOutcome): unknown {
  const { config, attempts, retry } = run;
  if (!failed && !config.failAfterMaxAttempts) return result;
  if (failed && !config.wrapOnExhausted) throw run.conclude(error, [error]);
  const thrown = failed
    ? new RetryExhaustedError(retry.name, attempts, error)
    : new MaxRetriesExceededError(retry.name, attempts, result);
  throw run.conclude(thrown, failed ? [thrown, error] : [thrown]);
}

/** Makes attempts until one succeeds or the retry gives up. `first` is an attempt that was already made. */
export async function retryLoop(run: RetryRun, first?: AttemptOutcome): Promise<unknown> {
  for (let outcome = first ?? (await run.attempt()); ; outcome = await run.attempt()) {
    const failure = await run.review(outcome);
    if (!failure) {
      run.countSuccess();
      return outcome.result;
    }
    const decision = run.decide(failure);
    if (decision === 'ignored') throw run.conclude(failure.error, [failure.error]);
    if (typeof decision !== 'number') return giveUp(run, failure);
    if (!failure.failed) await run.consume(failure.result);
    await run.pause(decision);
  }
}
