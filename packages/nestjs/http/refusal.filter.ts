import { STATUS_CODES } from 'node:http';
import { Catch, HttpException, HttpStatus, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import {
  RefusalError,
  RequestNotPermittedError,
  ResilienceShutdownError,
  RetryExhaustedError,
  TimeLimitExceededError,
} from '../../core/index.js';

function statusOf(error: unknown): number | undefined {
  if (error instanceof RequestNotPermittedError) return HttpStatus.TOO_MANY_REQUESTS;
  if (error instanceof TimeLimitExceededError) return HttpStatus.GATEWAY_TIMEOUT;
  return error instanceof RefusalError || error instanceof ResilienceShutdownError
    ? HttpStatus.SERVICE_UNAVAILABLE
    : undefined;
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
    const response: unknown = host.switchToHttp().getResponse();
    if (error instanceof RefusalError && error.retryAfterMs !== undefined && !httpAdapter.isHeadersSent(response)) {
      httpAdapter.setHeader(response, 'Retry-After', String(Math.max(Math.ceil(error.retryAfterMs / 1000), 1)));
    }
    const answer = statusCode
      ? new HttpException({ statusCode, message: STATUS_CODES[statusCode] }, statusCode)
      : thrown;
    new BaseExceptionFilter(httpAdapter).catch(answer, host);
  }
}
