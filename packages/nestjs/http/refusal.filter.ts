import { ServerResponse, type IncomingMessage } from 'node:http';
import { Catch, type ArgumentsHost, type ExceptionFilter, type HttpServer } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import { RefusalError, ResilienceShutdownError, RetryExhaustedError } from '../../core/index.js';
import { lastErrorOf, toHttpException } from './to-http-exception.js';

function headersFor(error: unknown, request: IncomingMessage & { raw?: IncomingMessage }): Record<string, string> {
  if (error instanceof ResilienceShutdownError) {
    // The closing server would wait for a connection that is kept alive. HTTP/2 forbids the header.
    return (request.raw ?? request).httpVersionMajor === 1 ? { Connection: 'close' } : {};
  }
  const waitMs = error instanceof RefusalError ? error.retryAfterMs : undefined;
  return waitMs === undefined ? {} : { 'Retry-After': String(Math.max(Math.ceil(waitMs / 1000), 1)) };
}

/** Sets the headers that go with `thrown`, and returns the exception to answer with. */
export function prepareAnswer(thrown: unknown, host: ArgumentsHost, adapter: HttpServer): unknown {
  const http = host.switchToHttp();
  const response: unknown = http.getResponse();
  const headers = adapter.isHeadersSent(response) ? {} : headersFor(lastErrorOf(thrown), http.getRequest());
  for (const [name, value] of Object.entries(headers)) {
    // A middleware on Fastify has Node's own response, which not every version of the adapter expects.
    if (response instanceof ServerResponse) response.setHeader(name, value);
    else adapter.setHeader(response, name, value);
  }
  return toHttpException(thrown);
}

/** The errors that have an answer over HTTP. */
export const ANSWERED = [RefusalError, ResilienceShutdownError, RetryExhaustedError];

/** Answers uncaught refusals over HTTP. */
@Catch(...ANSWERED)
export class RefusalFilter implements ExceptionFilter {
  constructor(private readonly adapterHost: HttpAdapterHost) {}

  catch(thrown: unknown, host: ArgumentsHost): void {
    // For microservices and GraphQL, a filter that returns nothing leaves the error to Nest's own handling.
    if (host.getType() !== 'http') return;
    const { httpAdapter } = this.adapterHost;
    new BaseExceptionFilter(httpAdapter).catch(prepareAnswer(thrown, host, httpAdapter), host);
  }
}
