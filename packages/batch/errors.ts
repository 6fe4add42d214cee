import { describeError, quote, ResilienceConfigError, ResilienceError } from '../core/index.js';

export const stepLabel = (name: string): string => `Step ${quote(name)}`;

/** One more item would have to be skipped than `skipLimit` allows. `cause` is that item's error. */
export class SkipLimitExceededError extends ResilienceError {
  override readonly name = 'SkipLimitExceededError';
  readonly code = 'SKIP_LIMIT_EXCEEDED';

  constructor(
    instanceName: string,
    readonly skipLimit: number,
    /** The item's place in the input, from 0. */
    readonly position: number,
    cause: unknown,
  ) {
    super(
      instanceName,
      `${stepLabel(instanceName)} has used its skipLimit of ${skipLimit}, and the item at position ${position} ` +
        `failed too (${describeError(cause)}). Correct the input or raise skipLimit.`,
      { cause },
    );
  }
}

/** The reader threw a skippable error and gave no record after it. `cause` is the last error it threw. */
export class ReaderStoppedError extends ResilienceError {
  override readonly name = 'ReaderStoppedError';
  readonly code = 'READER_STOPPED';

  constructor(instanceName: string, cause: unknown) {
    super(
      instanceName,
      `${stepLabel(instanceName)} may not have seen all its input: the reader threw (${describeError(cause)}) and ` +
        'gave no record after that. To skip a bad record and read on, yield new Unreadable(error) instead of throwing.',
      { cause },
    );
  }
}

/** The stored checkpoint cannot be used: it is damaged, too new, or does not fit the input or the run. */
export class CheckpointError extends ResilienceError {
  override readonly name = 'CheckpointError';
  readonly code = 'BAD_CHECKPOINT';

  constructor(instanceName: string, problem: string) {
    super(instanceName, `${stepLabel(instanceName)} cannot use its checkpoint: ${problem}`);
  }
}

/** A commit failed, and the step cannot find out whether it took effect. `cause` is the commit's error. */
export class CommitUncertainError extends ResilienceError {
  override readonly name = 'CommitUncertainError';
  readonly code = 'COMMIT_UNCERTAIN';

  constructor(instanceName: string, cause: unknown, advice: string) {
    super(
      instanceName,
      `${stepLabel(instanceName)} stopped so as not to write a chunk twice: its commit failed ` +
        `(${describeError(cause)}), but may have taken effect. ${advice}`,
      { cause },
    );
  }
}

/** A function among the step's options did not keep its contract. */
export function misuseOf(name: string, option: string, message: string): ResilienceConfigError {
  return new ResilienceConfigError([{ key: `${stepLabel(name)}.${option}`, message }], name);
}
