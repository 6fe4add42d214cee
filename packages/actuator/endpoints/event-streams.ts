import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { Injectable, ServiceUnavailableException, type BeforeApplicationShutdown } from '@nestjs/common';
import { ObservedApp } from '../observed-app.js';
import { EventStream } from './event-stream.js';

const MOST_STREAMS = 100;

const HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  // These two keep compression middleware and nginx from holding events back.
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
};

interface FastifyReply {
  readonly raw: ServerResponse;
  getHeaders(): OutgoingHttpHeaders;
  hijack(): void;
}

export type HttpResponse = ServerResponse | FastifyReply;

/** The open streams. They end before the HTTP server starts to wait for its requests. */
@Injectable()
export class EventStreams implements BeforeApplicationShutdown {
  private readonly streams = new Set<EventStream>();
  private closing = false;

  constructor(private readonly app: ObservedApp) {}

  /** Turns the response into a stream and calls `feed`, unless the client left while a guard was deciding. */
  open(response: HttpResponse, feed: (stream: EventStream) => void): void {
    if (this.closing) throw new ServiceUnavailableException('The application is shutting down.');
    if (this.streams.size >= MOST_STREAMS) {
      throw new ServiceUnavailableException(`${MOST_STREAMS} streams and dashboards are open already; close one.`);
    }
    if ('hijack' in response) response.hijack();
    const raw = 'hijack' in response ? response.raw : response;
    if (raw.destroyed || raw.socket?.destroyed) return;
    raw.writeHead(200, { ...response.getHeaders(), ...HEADERS });
    const stream = new EventStream(raw, this.app.clock);
    this.streams.add(stream);
    stream.onClose(() => this.streams.delete(stream));
    if (raw.req.method === 'HEAD') raw.end();
    else feed(stream);
  }

  beforeApplicationShutdown(): void {
    this.closing = true;
    for (const stream of this.streams) stream.close();
  }
}
