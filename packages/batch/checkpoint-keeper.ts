import { describeError, hasMethod, systemClock, type ResilienceLogger } from '../core/index.js';
import { Attempts } from './attempts.js';
import { checkpointOf, openCheckpoint, type CheckpointStore } from './checkpoint.js';
import { positionOf, type StepCounts } from './counts.js';
import { CheckpointError, CommitUncertainError, stepLabel } from './errors.js';
import { cameTooLate } from './fault.js';
import { finished } from './finished.js';
import type { StepConfig } from './options.js';
import { runTransaction } from './transactions.js';
import { untilAborted } from './until-aborted.js';

/** Rolls back a transaction for the sake of the checkpoint, so that another can begin. It is no failure. */
export class BeginAgain extends Error {
  constructor() {
    super('The step gives this transaction up to check its checkpoint, and begins another');
  }
}

/** How long a transaction waits for `load`, which may itself be waiting for that transaction's connection. */
const PATIENCE_MS = 1000;

/**
 * Each time that `load` misses inside a transaction but answers outside, doubt grows. At 1, it is only called outside.
 * A failure says less than a stall, since any connection can drop.
 */
const DOUBT = { stalled: 1 / 2, failed: 1 / 8 };

/** A manual clock would never end this wait, so it is on the system's. */
function withinPatience<T>(answer: PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = systemClock.setTimer(() => reject(new BeginAgain()), PATIENCE_MS, true);
    void Promise.resolve(answer)
      .then(resolve, reject)
      .finally(() => timer.cancel());
  });
}

/** One run's use of its checkpoint store. It lets no chunk be committed unless the stored position is this run's. */
export class CheckpointKeeper<Tx> {
  /** Whether `check` comes after the chunk's work. Before it is better, since a second run then does no work at all. */
  checksLate = false;
  private opened: unknown = undefined;
  /** The position of the last `save`, whether or not that was committed. */
  private saved: number | undefined = undefined;
  /** What `prepare` has loaded for the coming transaction, which then does not load. */
  private prepared: number | undefined = undefined;
  private missed: keyof typeof DOUBT | undefined = undefined;
  private doubt = 0;
  private answersInside = false;

  constructor(
    private readonly config: Pick<StepConfig<unknown, unknown, Tx>, 'name' | 'retry' | 'signal' | 'transaction'>,
    private readonly store: CheckpointStore<Tx>,
    private readonly logger: ResilienceLogger,
  ) {}

  /** The counts of earlier runs. */
  async open(): Promise<StepCounts> {
    this.opened = await untilAborted(this.config.signal, () => this.loadSettled());
    return openCheckpoint(this.config.name, this.opened);
  }

  /** Comes before each transaction, and loads what that will not be able to. */
  async prepare(counts: StepCounts): Promise<void> {
    const { missed, config } = this;
    this.missed = this.prepared = undefined;
    const outside = !config.transaction || this.doubt >= 1;
    if (!outside && !missed) return;
    const position = this.positionIn(await untilAborted(config.signal, () => this.store.load()));
    if (outside || position !== positionOf(counts)) this.prepared = position;
    else if ((this.doubt += DOUBT[missed!]) >= 1) {
      this.prepared = position;
      this.logger.warn(
        `${stepLabel(config.name)}: the checkpoint's load() does not answer while a transaction is open, so it is ` +
          'called between transactions, and two runs at once could write an item twice. Make load(tx) read through ' +
          'tx, or use SqlCheckpointStore.',
      );
    }
  }

  /**
   * Whether the work failed with `error` for not being first in its transaction. From then on it is first. So it is
   * after any failure before this run's first save, since an error of the user's own may hide that one.
   */
  givesWay(error: unknown): boolean {
    if (this.checksLate || !this.config.transaction) return false;
    const certain = cameTooLate(error);
    this.checksLate = certain || this.saved === undefined;
    return certain;
  }

  /** Comes before `save` in each transaction, and throws unless the stored position is that of `counts`. */
  async check(tx: Tx, counts: StepCounts, checkWanted: () => void): Promise<void> {
    const position = this.prepared ?? this.positionIn(await this.loadInside(tx));
    if (position === positionOf(counts)) return;
    if (position !== this.saved) throw this.notOurs(position, counts);
    // Another run has committed the chunk that this one rolled back, or the store takes no part in transactions. A save
    // that is rolled back in turn tells which: it puts only the second kind of store right.
    checkWanted();
    await this.save(tx, counts);
    throw new BeginAgain();
  }

  async save(tx: Tx, counts: StepCounts): Promise<void> {
    this.saved = positionOf(counts);
    await finished(this.store.save(checkpointOf(counts), tx));
  }

  /** Whether the commit from `before` to `after`, which failed with `error`, took effect all the same. */
  async tookEffect(error: unknown, before: StepCounts, after: StepCounts): Promise<boolean> {
    await this.outwaitCommit();
    const stored = await this.loadUnderRetry().catch((loadError: unknown) => {
      const advice = `Loading the checkpoint failed too (${describeError(loadError)}). Run the step again: it resumes at the right item.`;
      throw new CommitUncertainError(this.config.name, error, advice);
    });
    return this.isAfter(stored, before, after);
  }

  /** The same, asked inside the transaction that follows that commit. */
  async tookEffectWithin(tx: Tx, before: StepCounts, after: StepCounts): Promise<boolean> {
    return this.isAfter(await this.store.load(tx), before, after);
  }

  /** No transaction follows the last one, so this looks whether its checkpoint was kept. */
  async checkLast(counts: StepCounts): Promise<void> {
    let stored: unknown;
    try {
      stored = await this.store.load();
    } catch {
      // Every commit was confirmed, so an outage that begins now is no failure of the step.
      return;
    }
    const position = this.positionIn(stored);
    if (position >= positionOf(counts)) return;
    const error = this.notOurs(position, counts);
    // A store that hands out one fixed object has no database that could have lost the chunk, so the counts are right.
    if (!stored || stored !== this.opened) throw error;
    this.logger.warn(error.message);
  }

  /** A `load` that takes a connection of its own may fail or wait for ever here, as on a pool of one. */
  private async loadInside(tx: Tx): Promise<unknown> {
    const { store } = this;
    if (store.loadForUpdate) return store.loadForUpdate(tx, this.config.signal);
    // The transaction function is trying again by itself.
    if (this.missed) throw new BeginAgain();
    try {
      const answer = store.load(tx);
      const stored = hasMethod(answer, 'then') ? await withinPatience(answer as PromiseLike<unknown>) : answer;
      this.answersInside = true;
      this.doubt = 0;
      return stored;
    } catch (error) {
      const stalled = error instanceof BeginAgain;
      if (this.answersInside && !stalled) throw error;
      this.missed = stalled ? 'stalled' : 'failed';
      throw new BeginAgain();
    }
  }

  /** A store of the user's can wait for a commit that is still under way only through its lock. */
  private async outwaitCommit(): Promise<void> {
    const { store, config } = this;
    if (store.untilUnlocked || !store.loadForUpdate || !config.transaction) return;
    await runTransaction(config.transaction, async (tx) => {
      await store.loadForUpdate!(tx, config.signal);
      throw new BeginAgain();
    });
  }

  private async loadSettled(): Promise<unknown> {
    await this.store.untilUnlocked?.(this.config.signal);
    return this.store.load();
  }

  private async loadUnderRetry(): Promise<unknown> {
    const { retry, signal } = this.config;
    let attempts: Attempts | undefined;
    for (;;) {
      try {
        const stored = await this.loadSettled();
        await attempts?.succeed();
        return stored;
      } catch (error) {
        try {
          await (attempts ??= await Attempts.begin(retry, signal)).fail(error);
        } catch {
          throw error;
        }
      }
    }
  }

  private isAfter(stored: unknown, before: StepCounts, after: StepCounts): boolean {
    const position = this.positionIn(stored);
    if (position !== positionOf(before) && position !== positionOf(after)) throw this.notOurs(position, before);
    return position === positionOf(after);
  }

  private positionIn(stored: unknown): number {
    return positionOf(openCheckpoint(this.config.name, stored));
  }

  private notOurs(position: number, counts: StepCounts): CheckpointError {
    const ours = positionOf(counts);
    const cause =
      position > ours
        ? 'Another run is using it. Let that one finish, or run the step again to resume.'
        : 'Either the database has lost commits: run the step again, and it resumes there. Or the checkpoint was ' +
          'deleted, or save() stores nothing, as an UPDATE of a missing row does, or it writes in another ' +
          'transaction than the chunk: then a rerun repeats items, so correct that first.';
    return new CheckpointError(this.config.name, `it is at position ${position}, but this run is at ${ours}. ${cause}`);
  }
}
