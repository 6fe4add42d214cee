import { failureOf, isTransient, propertyOf } from '../core/index.js';
import { Attempts } from './attempts.js';
import type { CheckpointKeeper } from './checkpoint-keeper.js';
import { progressOf, type StepCounts } from './counts.js';
import { scanParts, skipsOf, type Entry } from './entry.js';
import type { Audience } from './listeners.js';
import type { StepConfig } from './options.js';
import { Pass, type Failure } from './pass.js';
import { unwrapped, type SkipRules } from './skips.js';

interface Rejection {
  readonly error: unknown;
}

/** Whether an item fails as its chunk did, which has used up the retries for that. A transient failure is new each time. */
function repeats({ error }: Rejection, chunk: Rejection): boolean {
  const traits = ['constructor', propertyOf(error, 'code') === undefined ? 'message' : 'code'];
  const same = traits.every((trait) => propertyOf(error, trait) === propertyOf(chunk.error, trait));
  return same && !isTransient(failureOf(error));
}

/** Gets each chunk committed: by retrying, by scanning, and by skipping what will not go in. */
export class ChunkCommitter<In, Out, Tx> {
  constructor(
    private readonly config: StepConfig<In, Out, Tx>,
    private readonly rules: SkipRules,
    private readonly keeper: CheckpointKeeper<Tx> | undefined,
    private readonly audience: Audience<In, Out>,
    public counts: StepCounts,
  ) {}

  async commit(chunk: readonly Entry<In, Out>[]): Promise<void> {
    const scan = await this.persist(chunk);
    if (!scan) return;
    for (const part of scanParts(chunk)) {
      const rejected = await this.persist(part, scan);
      if (!rejected) continue;
      const entry = part.at(-1)!;
      const { position, input, processed } = entry;
      const { error } = rejected;
      entry.skip = this.rules.spend({ phase: 'write', position, item: processed!.output, input: input as In, error });
      // With nothing left to write, this only records the skip and moves the checkpoint past it.
      await this.persist(part, scan);
    }
  }

  /**
   * Commits `entries` in one transaction, or returns the skippable error with which their write keeps failing. During a
   * scan, `scan` is what the whole chunk failed with.
   */
  private async persist(entries: readonly Entry<In, Out>[], scan?: Rejection): Promise<Rejection | void> {
    const attempts = await Attempts.begin(this.config.retry, this.config.signal);
    try {
      for (let failure = await this.pass(entries); failure; failure = await this.pass(entries)) {
        const { on, error } = failure;
        if (on === 'fatal') throw error;
        if (on === 'item') {
          await this.retryOrSkip(failure.entry, error);
          continue;
        }
        const rejection = { error: unwrapped(error) };
        const retried = scan && on === 'write' && repeats(rejection, scan);
        if (retried && this.rules.allows(error, 'write')) return rejection;
        try {
          await attempts.fail(error);
        } catch (last) {
          this.checkAborted();
          if (on === 'write' && this.rules.allows(last, 'write')) return rejection;
          throw last;
        }
      }
      await attempts.succeed();
    } finally {
      attempts.drop();
      for (const entry of entries) {
        entry.attempts?.drop();
        entry.attempts = undefined;
      }
    }
  }

  private async pass(entries: readonly Entry<In, Out>[]): Promise<Failure<In, Out> | undefined> {
    const pass = new Pass(this.config, this.rules, this.keeper, entries, this.counts);
    const failure = await pass.run();
    const rolledBack = pass.counts.rollbacks > this.counts.rollbacks;
    this.counts = pass.counts;
    if (failure) {
      if (rolledBack) await this.audience.rolledBack(failure.error);
      // Whatever an abort makes the processor or writer throw, it says nothing against the items.
      this.checkAborted();
    } else {
      await this.audience.committed(skipsOf(entries), progressOf(this.counts));
    }
    return failure;
  }

  /** Waits until the item may be processed again, or marks it as skipped. */
  private async retryOrSkip(entry: Entry<In, Out>, error: unknown): Promise<void> {
    try {
      await (entry.attempts ??= await Attempts.begin(this.config.retry, this.config.signal)).fail(error);
    } catch (last) {
      this.checkAborted();
      if (!this.rules.allows(last, 'process')) throw last;
      const { position, input } = entry;
      entry.skip = this.rules.spend({ phase: 'process', position, item: input as In, error: unwrapped(error) });
    }
  }

  private checkAborted(): void {
    const { signal } = this.config;
    if (signal?.aborted) throw signal.reason;
  }
}
