import { CallFrame, changingState, describeValue, hasMethod, type CallContext } from '../core/index.js';

/** A request as the options of a guard see it, whichever client sends it. */
export interface GuardedRequest {
  /** In upper case. */
  readonly method: string;
  readonly url: string;
  /** A copy: changing it changes nothing that is sent. */
  readonly headers: Headers;
}

export type Repeatable = boolean | ((request: GuardedRequest) => boolean);

/** What only a client's own guard can tell about a request. */
export interface Resendable {
  readonly summary: GuardedRequest;
  /** False for a stream, which the first attempt uses up. */
  readonly bodyRepeats: boolean;
  /** Whether it is certain that the attempt which failed with `error` reached no server, not even one that redirected it. */
  wasUnsent(error: unknown): boolean;
}

type Attempt<T> = (context: CallContext) => Promise<T>;

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY'];
const IDEMPOTENT_METHODS = [...SAFE_METHODS, 'PUT', 'DELETE'];
/** A key that was missing in the caller's code is sent as one of the last two. */
const NO_KEY = [null, '', 'undefined', 'null'];

function isIdempotent(request: GuardedRequest, repeatable: Repeatable): boolean {
  if (IDEMPOTENT_METHODS.includes(request.method) || !NO_KEY.includes(request.headers.get('idempotency-key')))
    return true;
  const answer = typeof repeatable === 'function' ? repeatable(request) : repeatable;
  // A promise is truthy, so it would have every payment repeated.
  if (!hasMethod(answer, 'then')) return answer;
  throw new TypeError(`repeatable must return true or false at once, but got ${describeValue(answer)}. Remove async.`);
}

/** A policy of the user's own may ask while an attempt is under way. It then shares that attempt. */
function oneAtATime<T>(send: Attempt<T>): Attempt<T> {
  let running: { readonly context: CallContext; readonly outcome: Promise<T> } | undefined;
  return (context) => {
    const givenUp = running?.context instanceof CallFrame ? running.context.cancelled : running?.context.signal.aborted;
    if (running && !givenUp) return running.outcome;
    const outcome: Promise<T> = send(context).finally(() => {
      if (running?.outcome === outcome) running = undefined;
    });
    running = { context, outcome };
    return outcome;
  };
}

function onceIfSent<T>(request: Resendable, send: Attempt<T>): Attempt<T> {
  let only: Promise<T> | undefined;
  return (context) => {
    // A policy of the user's own may ask again regardless. It gets the same outcome, and nothing is sent.
    if (only) return only;
    // Said beforehand, because a time limit ends the attempt without asking it.
    const call = context instanceof CallFrame ? context.call : undefined;
    if (call) call.exhaustedOnly = true;
    return (only = send(context).catch((error: unknown) => {
      if (request.bodyRepeats && request.wasUnsent(error)) {
        only = undefined;
        if (call) call.exhaustedOnly = false;
      }
      throw error;
    }));
  };
}

/**
 * The rules on what may be sent again, for every client. Gives the function for a policy to execute, which calls
 * `send` side by side only for a request that changes nothing, and in turn only for one that is safe to repeat.
 */
export function attemptsOf<T>(request: Resendable, repeatable: Repeatable, send: Attempt<T>): Attempt<T> {
  const { summary, bodyRepeats } = request;
  if (bodyRepeats && SAFE_METHODS.includes(summary.method)) return send;
  return changingState(bodyRepeats && isIdempotent(summary, repeatable) ? oneAtATime(send) : onceIfSent(request, send));
}
