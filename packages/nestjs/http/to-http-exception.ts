import { STATUS_CODES } from 'node:http';
import { GatewayTimeoutException, HttpException, HttpStatus, ServiceUnavailableException } from '@nestjs/common';
import {
  RefusalError,
  RequestNotPermittedError,
  ResilienceShutdownError,
  RetryExhaustedError,
  StoreUnavailableError,
  TimeLimitExceededError,
} from '../../core/index.js';

/** The body names nothing internal. */
const bodyOf = (statusCode: number): object => ({ statusCode, message: STATUS_CODES[statusCode] });

/** What ended a retry's last attempt, or else the error itself. */
export const lastErrorOf = (error: unknown): unknown =>
  error instanceof RetryExhaustedError ? lastErrorOf(error.cause) : error;

/**
 * The `HttpException` for a refusal or a timeout: 429, 503 or 504, with the error as its `cause`. A
 * `RetryExhaustedError` counts as its last error. Anything else comes back unchanged.
 */
export function toHttpException<T>(error: T): T | HttpException {
  const last = lastErrorOf(error);
  const options = { cause: error };
  if (last instanceof HttpException) return last;
  // A limiter that refuses because it has lost its store is no fault of the caller.
  if (last instanceof RequestNotPermittedError && !(last.cause instanceof StoreUnavailableError)) {
    return new HttpException(bodyOf(HttpStatus.TOO_MANY_REQUESTS), HttpStatus.TOO_MANY_REQUESTS, options);
  }
  if (last instanceof TimeLimitExceededError)
    return new GatewayTimeoutException(bodyOf(HttpStatus.GATEWAY_TIMEOUT), options);
  return last instanceof RefusalError || last instanceof ResilienceShutdownError
    ? new ServiceUnavailableException(bodyOf(HttpStatus.SERVICE_UNAVAILABLE), options)
    : error;
}
