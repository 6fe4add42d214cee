import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { OnApplicationShutdown } from '@nestjs/common';

export const CAST_MODES = ['healthy', 'flaky', 'laggy', 'slow', 'overloaded', 'down'] as const;

export type CastMode = (typeof CAST_MODES)[number];

export interface CastStatus {
  readonly mode: CastMode;
  /** Requests for a cast so far, answered or not. */
  readonly requests: number;
  /** Those that are still open. */
  readonly open: number;
}

const SLOW_MS = 5000;
/** When overloaded it has one worker, which takes this long for each request. */
const WORK_MS = 20;
const MOST_BACKLOG_MS = 10_000;

const CASTS = new Map([
  ['nosferatu', ['Max Schreck', 'Greta Schröder', 'Gustav von Wangenheim']],
  ['the-general', ['Buster Keaton', 'Marion Mack']],
  ['metropolis', ['Brigitte Helm', 'Gustav Fröhlich', 'Alfred Abel']],
]);

function send(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

/**
 * Stands in for somebody else's service: a real HTTP server on loopback, which fails on request.
 * It serves `GET /cast/:film`, `GET /status` and `POST /mode/:mode`.
 */
export class CastServer implements CastStatus, OnApplicationShutdown {
  mode: CastMode = 'healthy';
  requests = 0;
  open = 0;
  url = '';
  private busyUntil = 0;
  private readonly server = createServer((request, response) => this.route(request, response));

  /** Listens on a free port. */
  static async start(): Promise<CastServer> {
    const cast = new CastServer();
    await once(cast.server.listen(0, '127.0.0.1'), 'listening');
    cast.url = `http://127.0.0.1:${(cast.server.address() as AddressInfo).port}`;
    return cast;
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  onApplicationShutdown(): void {
    this.close();
  }

  private route({ method, url = '' }: IncomingMessage, response: ServerResponse): void {
    const [, resource, name = ''] = url.split('/');
    const mode = CAST_MODES.find((each) => each === name);
    if (method === 'GET' && resource === 'cast') return this.serveCast(name, response);
    if (method === 'POST' && resource === 'mode' && mode) [this.mode, this.busyUntil] = [mode, 0];
    else if (method !== 'GET' || resource !== 'status') return send(response, 404, 'No such route');
    send(response, 200, { mode: this.mode, requests: this.requests, open: this.open } satisfies CastStatus);
  }

  private serveCast(filmId: string, response: ServerResponse): void {
    this.requests++;
    this.open++;
    response.on('close', () => this.open--);
    const names = filmId.startsWith('short-') ? ['Uncredited'] : CASTS.get(filmId);
    const answer = (): void => send(response, names ? 200 : 404, names ?? 'No such film');
    const answerAfter = (ms: number): void => {
      const timer = setTimeout(answer, ms);
      response.on('close', () => clearTimeout(timer));
    };
    switch (this.mode) {
      case 'healthy':
        return answer();
      case 'flaky':
        return this.requests % 3 === 0 ? void response.writeHead(503).end('Service unavailable') : answer();
      case 'laggy':
        return this.requests % 5 === 0 ? answerAfter(SLOW_MS) : answer();
      case 'slow':
        return answerAfter(SLOW_MS);
      case 'overloaded': {
        // Like most servers, it spends its time on a request even after the caller has gone.
        const now = performance.now();
        this.busyUntil = Math.min(Math.max(this.busyUntil, now) + WORK_MS, now + MOST_BACKLOG_MS);
        return answerAfter(this.busyUntil - now);
      }
      case 'down':
        response.socket?.resetAndDestroy();
    }
  }
}
