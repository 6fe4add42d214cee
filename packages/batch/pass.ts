import { describeError, matchesAny } from '../core/index.js';
import { Attempts } from './attempts.js';
import { checkpointOf, openCheckpoint } from './checkpoint.js';
import { addCounts, positionOf, type StepCounts } from './counts.js';
import { countsOf, isLive, skipsOf, type Entry } from './entry.js';
import { CheckpointError, CommitUncertainError, misuseOf } from './errors.js';
import { finished } from './finished.js';
import type { StepConfig } from './options.js';
import type { SkipRules } from './skips.js';
import { runTransaction, type Transaction } from './transactions.js';

/** What a failure is held against. `storage` may be retried but says nothing about the items; `fatal` ends the step. */
export type Blame<In, Out> =
  { readonly on: 'item'; readonly entry: Entry<In, Out> } | { readonly on: 'write' | 'storage' | 'fatal' };

export type Failure<In, Out> = Blame<In, Out> & { readonly error: unknown };

const noTransaction: Transaction<never> = (work) => work(undefined as never);

/** One transaction over some entries: it processes and writes them, saves the checkpoint, and finds out if all that held. */
export class Pass<In, Out, Tx> {
  /** What an error would be held against at this point of the work. */
  private blame: Blame<In, Out> = { on: 'storage' };
  /** The counts that finished work has saved, until its transaction is known to have committed or not. */
  private pending: StepCounts | undefined = undefined;
  private committed = false;
  private started = false;

  constructor(
    private readonly config: StepConfig<In, Out, Tx>,
    private readonly rules: SkipRules,
    private readonly entries: readonly Entry<In, Out>[],
    /** The step's counts: as given, then with what this pass adds. */
    public counts: StepCounts,
  ) {}

  /** Resolves to nothing after a commit, and to the failure after a rollback. Rejects if it cannot tell which it was. */
  async run(): Promise<Failure<In, Out> | undefined> {
    const { name, transaction = noTransaction as Transaction<Tx> } = this.config;
    const ending = await runTransaction(transaction, (tx, checkWanted) => this.work(tx, checkWanted));
    if (this.committed) return undefined;
    if (ending.kind === 'misused') throw misuseOf(name, 'transaction', ending.problem);
    if (ending.kind === 'committed' || (this.pending && (await this.tookEffect(ending.error)))) {
      this.conclude(true);
      return undefined;
    }
    this.conclude(false);
    const { error } = ending;
    if (ending.kind === 'workFailed') return { ...this.blame, error };
    // A deferred constraint only shows at the commit, and is as much the fault of an item as any other.
    return { on: ending.kind === 'commitFailed' && this.entries.some(isLive) ? 'write' : 'storage', error };
  }

  private async work(tx: Tx, checkWanted: () => void): Promise<void> {
    const { config, entries } = this;
    const { writer, skipWriter, checkpoint } = config;
    if (this.started && (await this.earlierRunCommitted(tx))) return;
    this.started = true;
    const checkGoingOn = (): void => {
      this.blame = { on: 'fatal' };
      if (config.signal?.aborted) throw config.signal.reason;
      checkWanted();
    };

    for (const entry of entries) {
      checkGoingOn();
      if (isLive(entry) && (config.processorTransactional || !entry.processed)) await this.process(entry, tx);
    }

    checkGoingOn();
    const outputs = entries.filter(isLive).map((entry) => entry.processed!.output);
    this.blame = { on: 'write' };
    if (outputs.length > 0) await finished(writer(outputs, tx));

    // Without a transaction the items are written for good by now, and another attempt would double them.
    this.blame = { on: config.transaction ? 'storage' : 'fatal' };
    const skips = skipsOf(entries);
    checkWanted();
    if (skips.length > 0) await finished(skipWriter?.(skips, tx));
    const counts = addCounts(this.counts, countsOf(entries));
    checkWanted();
    await finished(checkpoint?.save(checkpointOf(counts), tx));
    checkWanted();
    this.pending = counts;
  }

  private async process(entry: Entry<In, Out>, tx: Tx): Promise<void> {
    const { name, processor } = this.config;
    const { position } = entry;
    const item = entry.input as In;
    if (!processor) {
      entry.processed = { output: item as unknown as Out };
      return;
    }
    let output: Out | null;
    try {
      output = await finished<Out | null>(processor(item, tx));
    } catch (error) {
      if (this.config.signal?.aborted) throw error;
      if (this.rules.sparesTransaction(error) && this.rules.allows(error, 'process')) {
        entry.skip = this.rules.spend({ phase: 'process', position, item, error });
        return;
      }
      this.blame = { on: 'item', entry };
      throw error;
    }
    if (output === undefined) {
      const problem = `it returned undefined for the item at position ${position}; return null to filter an item out`;
      throw misuseOf(name, 'processor', problem);
    }
    if (output === null) entry.filtered = true;
    else entry.processed = { output };
    void entry.attempts?.succeed();
    entry.attempts = undefined;
  }

  /** The transaction function is trying again by itself, perhaps after a commit that only seemed to fail. */
  private async earlierRunCommitted(tx: Tx): Promise<boolean> {
    if (this.committed) return true;
    const { checkpoint } = this.config;
    this.blame = { on: 'storage' };
    this.conclude(Boolean(this.pending && checkpoint && this.isPending(await checkpoint.load(tx))));
    return this.committed;
  }

  /** Finds out whether a commit that failed with `error` took effect all the same. */
  private async tookEffect(error: unknown): Promise<boolean> {
    const { name, checkpoint, rolledBackFor, retry, signal } = this.config;
    if (matchesAny(error, rolledBackFor)) return false;
    if (!checkpoint) {
      const advice =
        'Add a checkpoint so that the step can find out, or list errors that prove a rollback in rolledBackFor.';
      throw new CommitUncertainError(name, error, advice);
    }
    let attempts: Attempts | undefined;
    let stored: unknown;
    for (;;) {
      try {
        stored = await checkpoint.load();
        break;
      } catch (loadError) {
        try {
          await (attempts ??= await Attempts.begin(retry, signal)).fail(loadError);
        } catch {
          const advice = `Loading the checkpoint failed too (${describeError(loadError)}). Run the step again: it resumes at the right item.`;
          throw new CommitUncertainError(name, error, advice);
        }
      }
    }
    await attempts?.succeed();
    return this.isPending(stored);
  }

  /** Whether the stored checkpoint is the one that this pass saved, and not the one before. */
  private isPending(stored: unknown): boolean {
    const { name } = this.config;
    const position = positionOf(openCheckpoint(name, stored));
    const [before, after] = [positionOf(this.counts), positionOf(this.pending!)];
    if (position === before || position === after) return position === after;
    const problem = `it is at position ${position}, but this run has put it at ${before} or ${after}.`;
    throw new CheckpointError(
      name,
      `${problem} Check that no other run uses it, and that load() reads what save() wrote.`,
    );
  }

  private conclude(committed: boolean): void {
    if (committed) this.counts = this.pending!;
    else if (this.started) this.counts = addCounts(this.counts, { rollbacks: 1 });
    this.committed = committed;
    this.pending = undefined;
  }
}
