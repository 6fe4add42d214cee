import { noteLastValue, type CallFrame } from '../../core/index.js';

export type Result = IteratorResult<unknown, unknown>;

/** The iterator of one attempt, or of the fallback. To the policies it is a Promise that settles when it has ended. */
export class Source {
  /** Resolves to the first value, which stands for the result. */
  readonly ended: Promise<unknown>;
  first: unknown = undefined;
  private end!: (first: unknown) => void;
  private fail!: (error: unknown) => void;
  /** Ends the pull that is waiting. */
  private interrupt: (result: undefined) => void = () => undefined;
  private over = false;
  private count = 0;
  private last: unknown = undefined;

  constructor(
    private readonly iterator: AsyncIterator<unknown, unknown, unknown>,
    private readonly frame: CallFrame,
  ) {
    this.ended = new Promise((resolve, reject) => ([this.end, this.fail] = [resolve, reject]));
    frame.teardown = () => {
      this.first = undefined;
      this.interrupt(undefined);
      this.close().catch(() => undefined);
    };
    if (frame.cancelled) frame.teardown();
  }

  get cancelled(): boolean {
    return this.frame.cancelled;
  }

  /** Gives undefined if the iterator threw or was cancelled. The policies decide what follows. */
  async pull(sent?: unknown): Promise<Result | undefined> {
    if (this.frame.cancelled) return undefined;
    try {
      const result = await this.unlessCancelled(this.iterator.next(sent));
      if (result?.done) this.finish();
      else if (result) {
        this.last = result.value;
        this.count++;
      }
      return result;
    } catch (error) {
      this.over = true;
      this.fail(error);
      return undefined;
    }
  }

  /** The consumer has had enough, which is a success. What the iterator's clean-up throws goes to the consumer. */
  async leave(): Promise<void> {
    if (!this.over) await this.unlessCancelled(this.close());
  }

  /** A generator takes this only after its pending step, so a bulkhead's slot is held for as long as it works. */
  private async close(): Promise<void> {
    if (this.over) return;
    this.over = true;
    try {
      await this.iterator.return?.();
    } finally {
      this.finish();
    }
  }

  private finish(): void {
    this.over = true;
    if (this.count > 1 && !this.frame.cancelled) noteLastValue(this.frame, this.last);
    this.end(this.first);
  }

  private unlessCancelled<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.interrupt = resolve;
      Promise.resolve(work).then(resolve, reject);
    });
  }
}
