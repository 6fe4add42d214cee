import { matchesAny } from '../core/index.js';
import { BeginAgain, type CheckpointKeeper } from './checkpoint-keeper.js';
import { addCounts, type StepCounts } from './counts.js';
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
    private readonly keeper: CheckpointKeeper<Tx> | undefined,
    private readonly entries: readonly Entry<In, Out>[],
    /** The step's counts: as given, then with what this pass adds. */
    public counts: StepCounts,
  ) {}

  /** Resolves to nothing after a commit, and to the failure after a rollback. Rejects if it cannot tell which it was. */
  async run(): Promise<Failure<In, Out> | undefined> {
    const { name, transaction = noTransaction } = this.config;
    try {
      await this.keeper?.prepare(this.counts);
    } catch (error) {
      return { on: error instanceof CheckpointError ? 'fatal' : 'storage', error };
    }
    const ending = await runTransaction(transaction, (tx, checkWanted) => this.work(tx, checkWanted));
    if (this.committed) return undefined;
    if (ending.kind === 'workFailed' && ending.error instanceof BeginAgain) {
      this.started = false;
      return this.run();
    }
    if (ending.kind === 'misused') throw misuseOf(name, 'transaction', ending.problem);
    if (ending.kind === 'committed' || (this.pending && (await this.tookEffect(ending.error)))) {
      this.conclude(true);
      return undefined;
    }
    this.conclude(false);
    const { error } = ending;
    if (error instanceof CheckpointError) return { on: 'fatal', error };
    if (ending.kind === 'workFailed') return { ...this.blame, error };
    // A deferred constraint only shows at the commit, and is as much the fault of an item as any other.
    return { on: ending.kind === 'commitFailed' && this.entries.some(isLive) ? 'write' : 'storage', error };
  }

  private async work(tx: Tx, checkWanted: () => void): Promise<void> {
    const { keeper } = this;
    const late = keeper?.checksLate;
    this.blame = { on: 'storage' };
    if (this.started && !(late && this.pending) && (await this.earlierRunCommitted(tx))) return;
    this.started = true;
    if (!late) await keeper?.check(tx, this.counts, checkWanted);
    try {
      await this.write(tx, checkWanted);
    } catch (error) {
      if (!keeper?.givesWay(error)) throw error;
      this.started = false;
      throw new BeginAgain();
    }
    if (late) {
      checkWanted();
      if (this.pending && (await this.earlierRunCommitted(tx))) throw new BeginAgain();
      await keeper.check(tx, this.counts, checkWanted);
    }
    const counts = addCounts(this.counts, countsOf(this.entries));
    checkWanted();
    await keeper?.save(tx, counts);
    checkWanted();
    this.pending = counts;
  }

  /** The user's part of the transaction. */
  private async write(tx: Tx, checkWanted: () => void): Promise<void> {
    const { config, entries } = this;
    const { writer, skipWriter } = config;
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
    const { keeper, counts, pending } = this;
    this.conclude(Boolean(pending && (await keeper?.tookEffectWithin(tx, counts, pending))));
    return this.committed;
  }

  /** Finds out whether a commit that failed with `error` took effect all the same. */
  private async tookEffect(error: unknown): Promise<boolean> {
    const { name, rolledBackFor } = this.config;
    if (matchesAny(error, rolledBackFor)) return false;
    if (this.keeper) return this.keeper.tookEffect(error, this.counts, this.pending!);
    const advice =
      'Add a checkpoint so that the step can find out, or list errors that prove a rollback in rolledBackFor.';
    throw new CommitUncertainError(name, error, advice);
  }

  private conclude(committed: boolean): void {
    if (committed) this.counts = this.pending!;
    else if (this.started) this.counts = addCounts(this.counts, { rollbacks: 1 });
    this.committed = committed;
    this.pending = undefined;
  }
}
