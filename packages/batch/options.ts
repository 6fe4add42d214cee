import {
  checkOptions,
  expectationOf,
  hasMethod,
  isAbortSignal,
  isRecord,
  mergeLayers,
  parseOptions,
  Problems,
  processLogger,
  resolveConfig,
  Retry,
  type ErrorMatcher,
  type OptionsDescription,
  type PolicyEnvironment,
  type RetryOptions,
} from '../core/index.js';
import type { CheckpointStore } from './checkpoint.js';
import { misuseOf, stepLabel } from './errors.js';
import type { ObservableLike } from './finished.js';
import { listenerProblem, type StepListener } from './listeners.js';
import { isReader, type Reader, type SeekableReader } from './reader.js';
import type { Skip, SkipPolicy } from './skips.js';
import type { Transaction } from './transactions.js';

// The functions that get `tx` are typed as methods, so that they may declare its type where it cannot be inferred.
export interface ChunkStepOptions<In, Out = In, Tx = unknown> {
  /** Names the step in errors and warnings. @default 'chunk' */
  name?: string;
  /** The input. The step closes it when it stops early. */
  reader: Reader<In> | SeekableReader<In>;
  /** Turns an item into what is written, or into null to filter it out. @default items are written as they are */
  processor?(item: In, tx: Tx): ObservableLike<Out | null> | PromiseLike<Out | null> | Out | null;
  /** Writes a chunk, or one item during a scan. The list is never empty. */
  writer(items: NoInfer<Out>[], tx: Tx): unknown;
  /** Items read for each transaction. @default 100 */
  chunkSize?: number;
  /** Runs `work` in a transaction, and rejects if that rolls back. @default none, so a failed write is not undone */
  transaction?: Transaction<Tx>;
  /** Where the step notes its progress, in each transaction, so that a later run resumes. @default none */
  checkpoint?: CheckpointStore<Tx>;
  /** Retries each chunk, and each item that the processor fails on. @default one attempt */
  retry?: Retry | RetryOptions;
  /**
   * Errors that cost only their item. Between this and `noSkipFor` the nearest class wins. A failure of the database or
   * the network is skipped only if this has its code, status or kind. @default none
   */
  skipFor?: readonly ErrorMatcher[];
  /** Errors not to skip, unless `skipFor` has a nearer class. @default none */
  noSkipFor?: readonly ErrorMatcher[];
  /** Allows skips besides those of `skipFor`. With it, `skipLimit` is unlimited unless you set that too. */
  skipPolicy?: SkipPolicy;
  /** The most skips, in all phases and all resumed runs together. @default 10 */
  skipLimit?: number | 'unlimited';
  /** Stores skips inside the transaction that leaves them out, so that a crash neither loses nor repeats one. */
  skipWriter?(skips: Skip<NoInfer<In>, NoInfer<Out>>[], tx: Tx): unknown;
  /** Skippable errors of the processor that leave the transaction usable: no rollback, no retry. @default none */
  noRollbackFor?: readonly ErrorMatcher[];
  /** Errors of a commit that prove it was rolled back. Only a step without a checkpoint needs them. @default none */
  rolledBackFor?: readonly ErrorMatcher[];
  /** Whether a rollback undoes the processor's work. If false, its outputs are kept and reused. @default true */
  processorTransactional?: boolean;
  listeners?: StepListener<NoInfer<In>, NoInfer<Out>> | readonly StepListener<NoInfer<In>, NoInfer<Out>>[];
  /** Stops the step, which rejects with the signal's reason as soon as no transaction is open. */
  signal?: AbortSignal | undefined;
}

type Defaulted =
  'name' | 'chunkSize' | 'skipFor' | 'noSkipFor' | 'noRollbackFor' | 'rolledBackFor' | 'processorTransactional';

export type StepConfig<In, Out, Tx> = Readonly<
  Omit<ChunkStepOptions<In, Out, Tx>, Defaulted | 'retry' | 'skipLimit' | 'listeners'> &
    Required<Pick<ChunkStepOptions<In, Out, Tx>, Defaulted>> & {
      retry: Retry;
      skipLimit: number;
      listeners: readonly StepListener<In, Out>[];
    }
>;

const DEFAULT_NAME = 'chunk';
const NONE = Object.freeze([]);

const step: OptionsDescription = {
  title: 'Step',
  options: {
    name: { type: 'string', default: DEFAULT_NAME, description: 'Names the step in errors and warnings.' },
    reader: {
      type: 'code',
      expected: 'an iterable, an async iterable, a stream or { openAt } (call a generator function, await a promise)',
      accepts: (value) => isReader(value) || hasMethod(value, 'openAt'),
      description: 'The input.',
    },
    processor: { type: 'function', awaited: true, description: 'Turns an item into what is written, or into null.' },
    writer: { type: 'function', awaited: true, description: 'Writes a chunk.' },
    chunkSize: { type: 'integer', default: 100, min: 1, description: 'Items read for each transaction.' },
    transaction: { type: 'function', awaited: true, description: 'Runs work in a transaction.' },
    checkpoint: {
      type: 'code',
      expected: 'an object with load and save',
      accepts: (value) => hasMethod(value, 'load') && hasMethod(value, 'save'),
      description: 'Where the step notes its progress.',
    },
    retry: { type: 'code', expected: 'a Retry or its options', accepts: isRecord, description: 'Retries failures.' },
    skipFor: { type: 'errors', default: NONE, description: 'Errors that cost only their item.' },
    noSkipFor: { type: 'errors', default: NONE, description: 'Errors not to skip.' },
    skipPolicy: { type: 'function', description: 'Allows skips besides those of `skipFor`.' },
    skipLimit: { type: 'integer', default: 10, min: 0, unlimited: true, description: 'The most skips.' },
    skipWriter: { type: 'function', awaited: true, description: 'Stores skips inside their transaction.' },
    noRollbackFor: { type: 'errors', default: NONE, description: 'Errors that leave the transaction usable.' },
    rolledBackFor: { type: 'errors', default: NONE, description: 'Errors of a commit that prove a rollback.' },
    processorTransactional: { type: 'boolean', default: true, description: 'A rollback undoes the processing.' },
    listeners: {
      type: 'code',
      default: NONE,
      expected: 'a listener object or a list of them',
      accepts: (value) => isRecord(value) || Array.isArray(value),
      description: 'Told of skips, progress and rollbacks.',
    },
    signal: { type: 'code', expected: 'an AbortSignal', accepts: isAbortSignal, description: 'Stops the step.' },
  },
  implied: (layer) => (layer.skipPolicy ? { skipLimit: Infinity } : {}),
  check(_config, given, { errors, warnings }) {
    for (const listener of [given.listeners ?? []].flat()) {
      const message = listenerProblem(listener);
      if (message) errors.push({ key: 'listeners', message });
    }
    if (given.skipFor || given.skipPolicy) return;
    for (const key of ['skipLimit', 'noSkipFor', 'noRollbackFor', 'skipWriter']) {
      if (given[key])
        warnings.push({ key, message: 'has no effect, as nothing is skipped; add skipFor or skipPolicy' });
    }
  },
};

function retryOf(name: string, option: Retry | RetryOptions | undefined, environment: PolicyEnvironment): Retry {
  if (!(option instanceof Retry) && hasMethod(option, 'execute')) {
    throw misuseOf(name, 'retry', 'expected a Retry or its options; put other policies around the writer instead');
  }
  const retry = option instanceof Retry ? option : new Retry(name, option ?? { maxAttempts: 1 }, environment);
  if (retry.config.stateful) throw misuseOf(name, 'retry', 'the step replays chunks itself; leave out stateful');
  if (retry.config.resultPredicate) {
    throw misuseOf(name, 'retry', 'the step only retries errors; leave out resultPredicate, and throw on that result');
  }
  return retry;
}

/** Validates a step's options, and fills in the defaults. */
export function resolveStep<In, Out, Tx>(
  options: ChunkStepOptions<In, Out, Tx>,
  environment: PolicyEnvironment,
): StepConfig<In, Out, Tx> {
  const problems = new Problems();
  const name = (typeof options?.name === 'string' && options.name) || DEFAULT_NAME;
  const given = problems.within(stepLabel(name), (findings) => {
    const merged = mergeLayers(step, [parseOptions(step, options, findings)]);
    checkOptions(step, merged, findings);
    for (const key of ['reader', 'writer'] as const) {
      const message = `missing; expected ${expectationOf(step.options[key]!)}`;
      if (options?.[key] === undefined) findings.errors.push({ key, message });
    }
    return merged;
  });
  problems.settle(environment.logger ?? processLogger, name);
  const config = resolveConfig(step, given) as StepConfig<In, Out, Tx>;
  return { ...config, retry: retryOf(name, options.retry, environment), listeners: [config.listeners].flat() };
}
