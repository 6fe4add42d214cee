import { ServerResponse, STATUS_CODES, type IncomingMessage } from 'node:http';
import { Catch, HttpException, HttpStatus, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import {
  RefusalError,
  RequestNotPermittedError,
  ResilienceShutdownError,
  RetryExhaustedError,
  StoreUnavailableError,
  TimeLimitExceededError,
} from '../../core/index.js';

function statusOf(error: unknown): number | undefined {
  // A limiter that refuses because it has lost its store is no fault of the caller.
  const overLimit = error instanceof RequestNotPermittedError && !(error.cause instanceof StoreUnavailableError);
  if (overLimit) return HttpStatus.TOO_MANY_REQUESTS;
  if (error instanceof TimeLimitExceededError) return HttpStatus.GATEWAY_TIMEOUT;
  return error instanceof RefusalError || error instanceof ResilienceShutdownError
    ? HttpStatus.SERVICE_UNAVAILABLE
    : undefined;
}

function headersFor(error: unknown, request: IncomingMessage & { raw?: IncomingMessage }): Record<string, string> {
  if (error instanceof ResilienceShutdownError) {
    // The closing server would wait for a connection that is kept alive. HTTP/2 forbids the header.
    return (request.raw ?? request).httpVersionMajor === 1 ? { Connection: 'close' } : {};
  }
  const waitMs = error instanceof RefusalError ? error.retryAfterMs : undefined;
  return waitMs === undefined ? {} : { 'Retry-After': String(Math.max(Math.ceil(waitMs / 1000), 1)) };
}

/** Answers uncaught refusals over HTTP. The body names nothing internal. */
@Catch(RefusalError, ResilienceShutdownError, RetryExhaustedError)
export class RefusalFilter implements ExceptionFilter {
  constructor(private readonly adapterHost: HttpAdapterHost) {}

  catch(thrown: unknown, host: ArgumentsHost): void {
    // For microservices and GraphQL, a filter that returns nothing leaves the error to Nest's own handling.
    if (host.getType() !== 'http') return;
    const { httpAdapter } = this.adapterHost;
    const error = thrown instanceof RetryExhaustedError ? thrown.cause : thrown;
    const statusCode = statusOf(error);
    const http = host.switchToHttp();
    const response: unknown = http.getResponse();
    const headers = httpAdapter.isHeadersSent(response) ? {} : headersFor(error, http.getRequest());
    for (const [name, value] of Object.entries(headers)) {
      // A middleware on Fastify has Node's own response, which not every version of the adapter expects.
      if (response instanceof ServerResponse) response.setHeader(name, value);
      else httpAdapter.setHeader(response, name, value);
    }
    const answer = statusCode
      ? new HttpException({ statusCode, message: STATUS_CODES[statusCode] }, statusCode)
      : thrown;
    new BaseExceptionFilter(httpAdapter).catch(answer, host);
  }
}
