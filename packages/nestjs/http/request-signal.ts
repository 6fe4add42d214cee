import { setMaxListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import { HttpException, type ExecutionContext } from '@nestjs/common';
import {
  carryTimeLeft,
  causeChain,
  classNamesOf,
  hasMethod,
  propertyOf,
  systemClock,
  TimeLimitExceededError,
} from '../../core/index.js';
import { deadlineOf } from './request-deadline.js';

const CLIENT_CLOSED_REQUEST = 499;
/** What clients throw in place of a signal's reason: Node and most others, got, axios, undici and model SDKs. */
const ABORT_CLASS = /^(Abort|Cancel|Canceled|RequestAborted|APIUserAbort)Error$/;

/** A request has one signal for each deadline header, however many GraphQL fields ask for it. */
const signals = new WeakMap<object, Map<string | undefined, AbortSignal>>();

/** An `HttpException`, so that Nest does not log a client's leaving as an error of ours. */
function clientLeft(): Error {
  const reason = new HttpException('The client closed the connection', CLIENT_CLOSED_REQUEST);
  return Object.assign(reason, { name: 'AbortError' });
}

/** Node's own response, which Fastify wraps and a GraphQL context keeps with its request. */
function responseOf(context: ExecutionContext): ServerResponse | undefined {
  const graphql: unknown = context.getArgByIndex(2);
  const given: unknown =
    context.getType() === 'http'
      ? context.switchToHttp().getResponse()
      : (propertyOf(graphql, 'res') ?? propertyOf(propertyOf(graphql, 'req'), 'res') ?? propertyOf(graphql, 'reply'));
  const response = propertyOf(given, 'raw') ?? given;
  return hasMethod(response, 'writeHead') ? (response as ServerResponse) : undefined;
}

function newSignal(response: ServerResponse, header: string | undefined): AbortSignal {
  const controller = new AbortController();
  // It lasts no longer than its request, so many listeners are no leak.
  setMaxListeners(Infinity, controller.signal);
  const deadline = header === undefined ? undefined : deadlineOf(response.req, header);
  let dueAt = deadline?.dueAt ?? Infinity;
  const timeLeft = (): number => Math.max(dueAt - systemClock.now(), 0);
  const expire = (): void =>
    controller.abort(new TimeLimitExceededError(header!, deadline!.ms, "The request's deadline"));
  const timer = deadline && systemClock.setTimer(expire, timeLeft(), false);
  carryTimeLeft(controller.signal, {
    get timeLeftMs() {
      return timeLeft();
    },
  });
  // The request's own `close` comes once its body has been read, also when all is well.
  const closed = (): void => {
    timer?.cancel();
    dueAt = Infinity;
    if (!response.writableEnded) controller.abort(clientLeft());
  };
  // A slow guard may have outlasted the client, or its deadline.
  if (response.req.socket.destroyed) closed();
  else response.once('close', closed);
  if (timeLeft() === 0) expire();
  return controller.signal;
}

/** The signal that aborts when the request's client leaves, or the time in `header` is up. */
export function signalOf(context: ExecutionContext, header: string | undefined): AbortSignal {
  const response = responseOf(context);
  if (!response) {
    throw new TypeError(
      `@RequestSignal() needs an HTTP request, and ${context.getHandler().name} has none. Remove it there.`,
    );
  }
  const byHeader = signals.get(response) ?? new Map<string | undefined, AbortSignal>();
  const signal = byHeader.get(header) ?? newSignal(response, header);
  signals.set(response, byHeader.set(header, signal));
  return signal;
}

/** Whether `error` says nothing but that `signal` aborted. An error of a class of the application's own says more. */
function reportsAbortOf({ reason }: AbortSignal, error: unknown): boolean {
  const chain = [...causeChain(error)].filter((each) => propertyOf(each, 'name') !== undefined);
  for (const each of chain) {
    if (each === reason) return true;
    const names = [propertyOf(each, 'name'), classNamesOf(each)[0]].map(String);
    // A client that keeps the reason shows whose abort it was.
    if (names.some((name) => ABORT_CLASS.test(name))) return each === chain.at(-1) || chain.includes(reason);
    if (names.some((name) => name !== 'Error' && name !== 'RetryExhaustedError')) return false;
  }
  // All that node:http says of an abort during the body.
  return propertyOf(chain.at(-1), 'code') === 'ECONNRESET' && propertyOf(chain.at(-1), 'message') === 'aborted';
}

/** The reason of the request's signal, if `error` only reports that it aborted. Otherwise the error itself. */
export function reasonBehind(error: unknown, context: ExecutionContext): unknown {
  const response = responseOf(context);
  const own = [...((response && signals.get(response)?.values()) ?? [])];
  return own.find((signal) => signal.aborted && reportsAbortOf(signal, error))?.reason ?? error;
}
