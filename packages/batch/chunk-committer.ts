import { Attempts } from './attempts.js';
import { progressOf, type StepCounts } from './counts.js';
import { scanParts, skipsOf, type Entry } from './entry.js';
import type { Audience } from './listeners.js';
import type { StepConfig } from './options.js';
import { Pass, type Failure } from './pass.js';
import { unwrapped, type SkipRules } from './skips.js';

/** Gets each chunk committed: by retrying, by scanning, and by skipping what will not go in. */
export class ChunkCommitter<In, Out, Tx> {
  constructor(
    private readonly config: StepConfig<In, Out, Tx>,
    private readonly rules: SkipRules,
    private readonly audience: Audience<In, Out>,
    public counts: StepCounts,
  ) {}

  async commit(chunk: readonly Entry<In, Out>[]): Promise<void> {
    if (!(await this.persist(chunk, false))) return;
    for (const part of scanParts(chunk)) {
      const rejected = await this.persist(part, true);
      if (!rejected) continue;
      const entry = part.at(-1)!;
      const { position, input, processed } = entry;
      const { error } = rejected;
      entry.skip = this.rules.spend({ phase: 'write', position, item: processed!.output, input: input as In, error });
      // With nothing left to write, this only records the skip and moves the checkpoint past it.
      await this.persist(part, true);
    }
  }

  /** Commits `entries` in one transaction, or returns the skippable error with which their write keeps failing. */
  private async persist(entries: readonly Entry<In, Out>[], scanning: boolean): Promise<{ error: unknown } | void> {
    const attempts = await Attempts.begin(this.config.retry, this.config.signal);
    try {
      for (let failure = await this.pass(entries); failure; failure = await this.pass(entries)) {
        const { on, error } = failure;
        if (on === 'fatal') throw error;
        if (on === 'item') {
          await this.retryOrSkip(failure.entry, error);
          continue;
        }
        // The chunk has used up the retries for such an error.
        if (scanning && on === 'write' && this.rules.allows(error, 'write')) return { error: unwrapped(error) };
        try {
          await attempts.fail(error);
        } catch (last) {
          this.checkAborted();
          if (on === 'write' && !scanning && this.rules.allows(last, 'write')) return { error: last };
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
    const pass = new Pass(this.config, this.rules, entries, this.counts);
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
