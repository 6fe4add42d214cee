import type { IncomingHttpHeaders } from 'node:http';
import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';

/** What Express's and Fastify's requests have in common. */
export interface HttpRequest {
  readonly protocol: string;
  readonly url: string;
  readonly originalUrl: string;
  readonly headers: IncomingHttpHeaders;
  readonly params: Readonly<Record<string, string | undefined>>;
  readonly query: Readonly<Record<string, unknown>>;
  readonly body?: unknown;
}

/** Answers on either platform. */
@Injectable()
export class Responder {
  constructor(private readonly host: HttpAdapterHost) {}

  json(response: unknown, body: object, status = 200): void {
    this.send(response, JSON.stringify(body), { 'Content-Type': 'application/json; charset=utf-8' }, status);
  }

  send(response: unknown, body: string, headers: Readonly<Record<string, string>>, status = 200): void {
    const { httpAdapter } = this.host;
    const all = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', ...headers };
    for (const [name, value] of Object.entries(all)) httpAdapter.setHeader(response, name, value);
    httpAdapter.reply(response, body, status);
  }
}
