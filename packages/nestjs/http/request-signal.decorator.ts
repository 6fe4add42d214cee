import type { IncomingMessage, ServerResponse } from 'node:http';
import { createParamDecorator, HttpException, type ExecutionContext } from '@nestjs/common';
import {
  carryTimeLeft,
  describeValue,
  hasMethod,
  isRecord,
  propertyOf,
  systemClock,
  TimeLimitExceededError,
} from '../../core/index.js';
import { classNameOf } from '../model/members.js';
import { mismatchOf } from '../wiring/injection-checks.js';

export interface RequestSignalOptions {
  /**
   * A header in which the client says how long it will wait: in milliseconds, or in gRPC's form if it is
   * `grpc-timeout`. It can only shorten the time of the calls that get the signal. @default none is read
   */
  readonly deadlineHeader?: string;
}

const CLIENT_CLOSED_REQUEST = 499;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const GRPC_UNITS: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/** An `HttpException`, so that Nest does not log a client's leaving as an error of ours. */
function clientLeft(): Error {
  const reason = new HttpException('The client closed the connection', CLIENT_CLOSED_REQUEST);
  return Object.assign(reason, { name: 'AbortError' });
}

/** Junk counts as no header, and so does 0, which proxies send for no limit. */
function timeoutIn(request: IncomingMessage, header: string): number | undefined {
  const text = String(request.headers[header] ?? '').trim();
  const [, amount, unit = 'm'] =
    (header === 'grpc-timeout' ? /^(\d{1,8})([HMSmun])$/ : /^(\d{1,10}(?:\.\d+)?)$/).exec(text) ?? [];
  return Number(amount) * GRPC_UNITS[unit]! || undefined;
}

/** Node's own response, which Fastify wraps and a GraphQL context keeps with its request. */
function responseOf(context: ExecutionContext): ServerResponse {
  const graphql: unknown = context.getArgByIndex(2);
  const given: unknown =
    context.getType() === 'http'
      ? context.switchToHttp().getResponse()
      : (propertyOf(graphql, 'res') ?? propertyOf(propertyOf(graphql, 'req'), 'res') ?? propertyOf(graphql, 'reply'));
  const response = propertyOf(given, 'raw') ?? given;
  if (hasMethod(response, 'writeHead')) return response as ServerResponse;
  throw new TypeError(
    `@RequestSignal() needs an HTTP request, and ${context.getHandler().name} has none. Remove it there.`,
  );
}

function signalOf(deadlineHeader: string | undefined, context: ExecutionContext): AbortSignal {
  const response = responseOf(context);
  const controller = new AbortController();
  const ms = deadlineHeader === undefined ? undefined : timeoutIn(response.req, deadlineHeader);
  const expire = (): void =>
    controller.abort(new TimeLimitExceededError(deadlineHeader!, ms!, "The request's deadline"));
  const timer = ms === undefined ? undefined : systemClock.setTimer(expire, ms, false);
  let dueAt = systemClock.now() + (ms ?? Infinity);
  carryTimeLeft(controller.signal, {
    get timeLeftMs() {
      return Math.max(dueAt - systemClock.now(), 0);
    },
  });
  // The request's own `close` comes once its body has been read, also when all is well.
  const closed = (): void => {
    timer?.cancel();
    dueAt = Infinity;
    if (!response.writableEnded) controller.abort(clientLeft());
  };
  // A slow guard may have outlasted the client.
  if (response.req.socket.destroyed) closed();
  else response.once('close', closed);
  return controller.signal;
}

const signalParameter = createParamDecorator<{ header: string | undefined }>(({ header }, context) =>
  signalOf(header, context),
);

/** A controller need have no policy, so the checks at start-up would never see it. */
function checkType(target: object, key: string | symbol, position: number): void {
  const types = Reflect.getOwnMetadata('design:paramtypes', target, key) as unknown[] | undefined;
  const mismatch = mismatchOf('Signal', types?.[position]);
  if (mismatch === undefined) return;
  throw new TypeError(`${classNameOf(target)}.${String(key)}: the @RequestSignal() parameter ${mismatch}.`);
}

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
  const decorate = signalParameter({ header: deadlineHeader?.toLowerCase() });
  return (target, key, position) => {
    if (key !== undefined) checkType(target, key, position);
    decorate(target, key, position);
  };
}
