import { createParamDecorator, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { PARAMTYPES_METADATA } from '@nestjs/common/constants.js';
import { catchError, throwError } from 'rxjs';
import { describeValue, isRecord } from '../../core/index.js';
import { classNameOf } from '../model/members.js';
import { mismatchOf } from '../wiring/injection-checks.js';
import { noteArrivalsWith } from './request-deadline.js';
import { reasonBehind, signalOf } from './request-signal.js';

export interface RequestSignalOptions {
  /**
   * A header in which the client says how long it will wait: in milliseconds, or in gRPC's form if it is
   * `grpc-timeout`. The time runs from the request's arrival, and can only shorten that of the calls that get the
   * signal. @default none is read
   */
  readonly deadlineHeader?: string;
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/**
 * Checks the parameter's type here, since a controller need have no policy for the checks at start-up to find it by.
 * Then it hides the type from pipes: a `ValidationPipe` that transforms would try to construct an `AbortSignal`.
 */
function claimType(target: object, key: string | symbol, position: number): void {
  const types = Reflect.getOwnMetadata(PARAMTYPES_METADATA, target, key) as unknown[] | undefined;
  const mismatch = mismatchOf('Signal', types?.[position]);
  if (mismatch !== undefined) {
    throw new TypeError(`${classNameOf(target)}.${String(key)}: the @RequestSignal() parameter ${mismatch}.`);
  }
  const hidden = types?.map((type, index) => (index === position ? Object : type));
  if (hidden) Reflect.defineMetadata(PARAMTYPES_METADATA, hidden, target, key);
}

const signalParameter = createParamDecorator<{ header: string | undefined }>(({ header }, context) =>
  signalOf(context, header),
);

/** Has the route answer for why its signal aborted, in whatever words a client reports that. */
const answerWithReason = UseInterceptors({
  intercept: (context, next) =>
    next.handle().pipe(catchError((error) => throwError(() => reasonBehind(error, context)))),
} satisfies NestInterceptor);

/**
 * A controller's parameter receives an `AbortSignal` that aborts when the client goes before it has its answer. Pass
 * it to a guarded method's `@Signal()` parameter, and that call's waits and attempts end with the request.
 */
export function RequestSignal(options: RequestSignalOptions = {}): ParameterDecorator {
  if (!isRecord(options) || Object.keys(options).some((key) => key !== 'deadlineHeader')) {
    throw new TypeError(
      `@RequestSignal() takes nothing, or { deadlineHeader: 'x-timeout-ms' }, but got ${describeValue(options)}.`,
    );
  }
  const { deadlineHeader } = options;
  if (deadlineHeader !== undefined && (typeof deadlineHeader !== 'string' || !HEADER_NAME.test(deadlineHeader))) {
    throw new TypeError(
      `@RequestSignal() takes a header's name as deadlineHeader, but got ${describeValue(deadlineHeader)}.`,
    );
  }
  const header = deadlineHeader?.toLowerCase();
  if (header !== undefined) noteArrivalsWith(header);
  return (target, key, position) => {
    signalParameter({ header })(target, key, position);
    if (key === undefined) return;
    claimType(target, key, position);
    answerWithReason(target, key, Object.getOwnPropertyDescriptor(target, key)!);
  };
}
