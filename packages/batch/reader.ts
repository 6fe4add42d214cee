import { hasMethod, isRecord } from '../core/index.js';

/** What a reader yields in place of a record that it could not read. Unlike a throw, it leaves a generator running. */
export class Unreadable {
  /** Keeps items that happen to have an `error` from being taken for this type. */
  declare private readonly brand: never;

  constructor(readonly error: unknown) {}
}

/** An array, a generator, a stream: anything that `for await` takes. */
export type Reader<In> = Iterable<In | Unreadable> | AsyncIterable<In | Unreadable>;

/** An input that can start in the middle, so that a resumed step need not read again what is done. */
export interface SeekableReader<In> {
  /** Gives the input without its first `position` records. */
  openAt(position: number): Reader<In> | PromiseLike<Reader<In>>;
}

/** Text is iterable too, but it is far more likely a path than a list of letters. */
export const isReader = (value: unknown): boolean =>
  typeof value === 'object' && (hasMethod(value, Symbol.asyncIterator) || hasMethod(value, Symbol.iterator));

export const isSeekable = <In>(value: Reader<In> | SeekableReader<In>): value is SeekableReader<In> =>
  isRecord(value) && hasMethod(value, 'openAt');

/** A record, or the error in its place. `thrown` errors may have finished the reader. */
export type Reading<In> = { readonly item: In } | { readonly error: unknown; readonly thrown: boolean };

const ignore = (): void => undefined;

/** One pass over a reader, whatever its kind. */
export class Cursor<In> {
  private readonly iterator: Iterator<In | Unreadable> | AsyncIterator<In | Unreadable>;
  private readonly stream: { destroy(): unknown } | undefined = undefined;
  private state: 'idle' | 'reading' | 'ended' = 'idle';

  constructor(reader: Reader<In>) {
    this.iterator = Symbol.asyncIterator in reader ? reader[Symbol.asyncIterator]() : reader[Symbol.iterator]();
    if (hasMethod(reader, 'destroy') && hasMethod(reader, 'on')) {
      const stream = reader as unknown as NodeJS.EventEmitter & { destroy(): unknown };
      // A Node stream that fails before its first read would end the process. That read reports the error.
      this.stream = stream.on('error', ignore);
    }
  }

  /** The next record, or undefined at the end. */
  async next(): Promise<Reading<In> | undefined> {
    this.state = 'reading';
    try {
      const { done, value } = (await this.iterator.next()) as IteratorResult<In | Unreadable, undefined>;
      this.state = done ? 'ended' : 'idle';
      if (done) return undefined;
      return value instanceof Unreadable ? { error: value.error, thrown: false } : { item: value };
    } catch (error) {
      this.state = 'idle';
      return { error, thrown: true };
    }
  }

  /** Releases a reader that has not come to its end. It never rejects: `report` gets the error. */
  async close(report: (error: unknown) => void): Promise<void> {
    const { state } = this;
    if (state === 'ended') return;
    const closed = (async () => {
      // A stream's iterator does not destroy it before the first read, or while a read is pending.
      this.stream?.destroy();
      await this.iterator.return?.();
    })().catch(report);
    // A generator only returns after its pending read, which may never end.
    if (state === 'idle') await closed;
  }
}
