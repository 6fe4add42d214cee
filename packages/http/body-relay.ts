import { followSignal, type Tail } from '../core/index.js';

/** A body of up to this size ends as soon as it has arrived, though its caller may only look at the status. */
const UNREAD_BYTES = 1_048_576;
/** Once there is a reader, it sets the pace. */
const AHEAD_OF_READER_BYTES = 65_536;
/** How long a body may wait to be read, at first and then between reads, before it counts as neglected. */
const FIRST_READ_MS = 1000;
const NEXT_READ_MS = 5000;

type Controller = ReadableStreamDefaultController<Uint8Array> | ReadableByteStreamController;

/** A byte stream takes over the memory of its chunks, so only another byte stream's chunks may go into one. */
function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

/** A custom fetch's stream may hold anything. */
const sizeOf = (chunk: Uint8Array | undefined): number => chunk?.length || 1;

/** Passes a body on unchanged as `stream`, and tells `tail` what becomes of it. */
export class BodyRelay {
  readonly stream: ReadableStream<Uint8Array>;
  private readonly source: ReadableStreamDefaultReader<Uint8Array>;
  private controller!: Controller;
  private readonly ahead: Uint8Array[] = [];
  private aheadBytes = 0;
  private mostAhead = UNREAD_BYTES;
  /** `arrived` lasts from the source's end until the reader has had it all. */
  private state: 'arriving' | 'arrived' | 'over' = 'arriving';
  private reading = false;
  private asked = false;
  private idle: { cancel(): void } | undefined = undefined;
  private unfollow: (() => void) | undefined = undefined;

  constructor(
    body: ReadableStream<Uint8Array>,
    private readonly tail: Tail,
    private readonly caller: AbortSignal | undefined,
  ) {
    const source = {
      type: isByteStream(body) ? 'bytes' : undefined,
      start: (controller: Controller) => void (this.controller = controller),
      pull: () => this.pull(),
      cancel: (reason: unknown) => this.cancel(reason),
    };
    this.stream = new ReadableStream<Uint8Array>(source as never, { highWaterMark: 0 });
    this.source = body.getReader();
    this.source.closed.catch((error: unknown) => this.fail(error));
    this.expectRead(FIRST_READ_MS);
    // Some versions of undici leave a body hanging that is aborted once it has all come in.
    if (caller) this.unfollow = followSignal(caller, { cancel: (reason) => this.fail(reason) });
    void this.readAhead();
  }

  private pull(): void {
    // The signal is followed only until the source ends, but an abort fails any body that is not yet read.
    if (this.caller?.aborted) return this.fail(this.caller.reason);
    this.asked = true;
    this.mostAhead = AHEAD_OF_READER_BYTES;
    this.expectRead(NEXT_READ_MS);
    this.answer();
    void this.readAhead();
  }

  private cancel(reason: unknown): Promise<void> {
    this.state = 'over';
    this.end();
    return this.source.cancel(reason);
  }

  private async readAhead(): Promise<void> {
    if (this.reading) return;
    this.reading = true;
    try {
      while (this.state === 'arriving' && this.aheadBytes <= this.mostAhead) this.take(await this.source.read());
    } catch (error) {
      this.fail(error);
    }
    this.reading = false;
  }

  private take(read: { done: false; value: Uint8Array } | { done: true }): void {
    if (this.state === 'over') return;
    if (read.done) {
      this.state = 'arrived';
      this.end();
    } else {
      this.ahead.push(read.value);
      this.aheadBytes += sizeOf(read.value);
    }
    this.answer();
  }

  /** Gives a waiting reader the next chunk or the end, if either is here. */
  private answer(): void {
    const { controller } = this;
    if (!this.asked || this.state === 'over') return;
    if (this.ahead.length > 0) {
      const chunk = this.ahead.shift()!;
      this.aheadBytes -= sizeOf(chunk);
      this.asked = false;
      this.expectRead(NEXT_READ_MS);
      // This pulls again at once if another read is waiting.
      controller.enqueue(chunk);
    } else if (this.state === 'arrived') {
      this.state = 'over';
      controller.close();
      if ('byobRequest' in controller) (controller.byobRequest as ReadableStreamBYOBRequest | undefined)?.respond(0);
    }
  }

  /** A caller's abort says nothing against the server, which did answer. */
  private fail(error: unknown): void {
    if (this.state === 'over') return;
    this.state = 'over';
    this.end(this.caller?.aborted ? undefined : { error });
    this.controller.error(error);
  }

  private end(broken?: { error: unknown }): void {
    this.idle?.cancel();
    this.unfollow?.();
    this.tail.end(broken);
  }

  /** A reader that waits for the server is no neglect, unless it has let go of the stream meanwhile. */
  private expectRead(ms: number): void {
    this.idle?.cancel();
    if (this.state !== 'arriving') return;
    const check = (stopped: boolean): void =>
      this.asked && this.stream.locked && !stopped ? this.expectRead(ms) : this.tail.neglect();
    // A paused connection does not keep the process alive for a call that is queued behind it.
    this.idle = this.tail.timers.setTimer(check, ms, !this.asked);
  }
}
