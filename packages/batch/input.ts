import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeValue } from '../core/index.js';
import type { Entry } from './entry.js';
import { CheckpointError, misuseOf, ReaderStoppedError } from './errors.js';
import type { StepConfig } from './options.js';
import { Cursor, isReader, isSeekable, type Reading } from './reader.js';
import type { SkipRules } from './skips.js';
import { untilAborted } from './until-aborted.js';

/** A chunk holds this many unreadable records, or `chunkSize` of them if that is more. So many throws in a row end the step. */
const MOST_READ_SKIPS = 100;

/** While passing over records that are done, the event loop turns after this many. */
const RECORDS_PER_TURN = 1000;

/** Cuts a step's input into chunks. */
export class Input<In, Out> {
  ended = false;
  private cursor: Cursor<In> | undefined = undefined;
  private position = 0;
  /** The throws since the last record. Only another record shows that the reader has survived them. */
  private throws: { count: number; last: unknown } | undefined = undefined;
  private closed = false;
  private readonly mostReadSkips: number;

  constructor(
    private readonly config: Pick<StepConfig<In, Out, unknown>, 'name' | 'reader' | 'chunkSize' | 'signal'>,
    private readonly report: (culprit: string, error: unknown) => void,
  ) {
    this.mostReadSkips = Math.max(config.chunkSize, MOST_READ_SKIPS);
    // Some readers, such as readline's, drop what comes before their iterator is made.
    if (!isSeekable(config.reader)) this.cursor = new Cursor(config.reader);
  }

  /** Moves to `position`, past the records of earlier runs. */
  seek(position: number, rules: SkipRules): Promise<void> {
    const { name, reader } = this.config;
    return untilAborted(this.config.signal, async () => {
      if (isSeekable(reader)) {
        const opened = await reader.openAt(position);
        if (!isReader(opened)) {
          throw misuseOf(name, 'reader', `openAt() must give an iterable, but gave ${describeValue(opened)}`);
        }
        [this.cursor, this.position] = [new Cursor(opened), position];
        if (this.closed) await this.close();
      }
      while (this.position < position) {
        const reading = await this.read();
        if (!reading) {
          const problem = `it is at position ${position}, but the input ends at ${this.position}.`;
          throw new CheckpointError(name, `${problem} Resume with the same input, or delete the checkpoint.`);
        }
        if ('error' in reading && reading.thrown && !rules.allows(reading.error, 'read')) throw reading.error;
        if (this.position % RECORDS_PER_TURN === 0) await nextTurn();
      }
    });
  }

  /** The next chunk, which is empty if the input has ended. */
  nextChunk(rules: SkipRules): Promise<Entry<In, Out>[]> {
    return untilAborted(this.config.signal, async () => {
      const entries: Entry<In, Out>[] = [];
      let items = 0;
      while (this.throws || (items < this.config.chunkSize && entries.length - items < this.mostReadSkips)) {
        const { position } = this;
        const reading = await this.read();
        if (!reading) break;
        if ('item' in reading) {
          entries.push({ position, input: reading.item });
          items++;
        } else {
          const { error } = reading;
          if (!rules.allows(error, 'read')) throw error;
          entries.push({ position, skip: rules.spend({ phase: 'read', position, error }) });
        }
      }
      return entries;
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.cursor?.close((error) => this.report('closing the reader', error));
  }

  private async read(): Promise<Reading<In> | undefined> {
    const { name, signal } = this.config;
    if (signal?.aborted) throw signal.reason;
    const { throws } = this;
    if (throws && throws.count >= this.mostReadSkips) throw new ReaderStoppedError(name, throws.last);
    const reading = await this.cursor!.next();
    if (!reading) {
      if (throws) throw new ReaderStoppedError(name, throws.last);
      this.ended = true;
      return undefined;
    }
    this.position++;
    const thrown = 'error' in reading && reading.thrown;
    this.throws = thrown ? { count: (throws?.count ?? 0) + 1, last: reading.error } : undefined;
    return reading;
  }
}
