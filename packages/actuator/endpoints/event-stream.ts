import type { ServerResponse } from 'node:http';
import { printable, reportFailure, type Clock, type Timer } from '../../core/index.js';
import { logger } from '../../nestjs/index.js';

/** How much may wait for one client before further messages are dropped. */
const MOST_UNSENT_BYTES = 1 << 20;
const BEAT_MS = 1000;

/** One client's server-sent events. Nest's `@Sse` is not used, because in Nest 11 it queues without limit. */
export class EventStream {
  private dropped = 0;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly response: ServerResponse,
    private readonly clock: Clock,
  ) {
    this.onClose(() => this.timer?.cancel());
  }

  /** Whether the client has yet to take much of what was sent. */
  get congested(): boolean {
    return this.response.writableLength > MOST_UNSENT_BYTES;
  }

  /** A client that is too slow misses the message, and is told how many it missed once it has caught up. */
  send(event: string, data: unknown, id?: string): void {
    if (this.congested) {
      this.dropped++;
      return;
    }
    if (this.dropped > 0) this.write('dropped', { count: this.dropped });
    this.dropped = 0;
    this.write(event, data, id);
  }

  /** Calls `beat` now and every second until the stream closes, except while it is congested. */
  everySecond(beat: () => void): void {
    this.timer = this.clock.setTimer(() => this.everySecond(beat), BEAT_MS, false);
    try {
      if (!this.congested) beat();
    } catch (error) {
      reportFailure(logger, 'An event stream', error);
      this.close();
    }
  }

  onClose(listener: () => void): void {
    this.response.once('close', listener);
  }

  /** Does not wait for the client to read what is left. */
  close(): void {
    this.response.end();
    this.response.destroy();
  }

  private write(event: string, data: unknown, id?: string): void {
    if (this.response.writableEnded) return;
    const idLine = id === undefined ? '' : `id: ${printable(id)}\n`;
    this.response.write(`${idLine}event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  }
}
