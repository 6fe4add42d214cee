import type { AttemptOutcome } from '../call/contract.js';
import { discard } from '../call/discard.js';
import { MaxRetriesExceededError, RetryExhaustedError } from '../errors/errors.js';
import { isDeadTransaction } from '../failures/index.js';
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

/** Whether `failure` only says that the one before it has aborted a transaction which is around all the attempts. */
function killedTransaction({ config }: RetryRun, before: AttemptOutcome, { error }: AttemptOutcome): boolean {
  if (!before.failed || !isDeadTransaction(error) || isDeadTransaction(before.error)) return false;
  return ![...config.retryExceptions, ...config.retryFor].includes('25P02');
}

/** Makes attempts until one succeeds or the retry gives up. `first` is an attempt that was already made. */
export async function retryLoop(run: RetryRun, first?: AttemptOutcome): Promise<unknown> {
  let before: AttemptOutcome | undefined;
  for (let outcome = first ?? (await run.attempt()); ; outcome = await run.attempt()) {
    const failure = await run.review(outcome);
    if (!failure) {
      run.countSuccess();
      return outcome.result;
    }
    if (before && killedTransaction(run, before, failure)) {
      run.countGivingUp(before, 'deadTransaction');
      return giveUp(run, before);
    }
    const decision = run.decide(failure);
    if (decision === 'ignored') throw run.conclude(failure.error, [failure.error]);
    if (typeof decision !== 'number') return giveUp(run, failure);
    if (!failure.failed) await run.consume(failure.result);
    if (!run.retry.keepsFailures) discard(failure.failed ? failure.error : failure.result);
    await run.pause(decision);
    // An attempt that timed out may have gone on to read it during the wait.
    if (run.argumentSpent) {
      run.countGivingUp(failure, 'oneShotArgument');
      return giveUp(run, failure);
    }
    before = failure;
  }
}
