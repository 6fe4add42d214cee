import { CallFrame, describeValue, RetryExhaustedError, Tail, type CallContext, type Policy } from '../core/index.js';
import { sendUnder } from './attempt-signal.js';
import { checkGuard, keyOf, type GuardOptions } from './guard-options.js';
import { HttpStatusError, type ResponseLike } from './http-status-error.js';
import { OutgoingRequest, type FetchInput } from './outgoing-request.js';
import { attemptsOf } from './resending.js';
import { canWatch, settled, tailOf, watched } from './watched-response.js';

/** Any library's `fetch`. */
type AnyFetch = (input: never, init?: never) => Promise<ResponseLike>;

export interface GuardFetchOptions<Fetch extends AnyFetch = typeof fetch> extends GuardOptions {
  /** What sends each attempt. @default the global `fetch`, as it is when `guardFetch` is called */
  readonly fetch?: Fetch;
}

/** How policies hear of a bad status. The response stays unread, for the caller or for a retry to discard. */
class BadResponse extends HttpStatusError {
  declare readonly response: Response;

  constructor(response: Response) {
    super(response);
    Object.defineProperty(this, 'response', { value: response });
  }
}

async function attempt(request: OutgoingRequest, send: typeof fetch, context: CallContext): Promise<Response> {
  const frame = context instanceof CallFrame ? context : undefined;
  let response: Response;
  try {
    response = await sendUnder(context.signal, request.signal, (signal) => send(...request.argumentsFor(signal)));
  } catch (error) {
    // The caller's mistake, which no retry mends and no breaker should hold against the server.
    if (request.isInvalid(error)) frame?.abortCall(error);
    throw error;
  }
  if (response.status >= 400) throw new BadResponse(response);
  if (!frame?.call.tailTimers || !canWatch(response)) return response;
  frame.call.tailOf = tailOf;
  return watched(response, new Tail(frame.call.tailTimers), request.signal);
}

/**
 * A `fetch` whose requests go through `policy`, with their origin as the key. Policies see a status of 400 or
 * more as a failure, but the caller gets the last response as from any fetch. A request is repeated only if its
 * body can be sent again, and its method is idempotent, it has an `Idempotency-Key`, it is `repeatable`, or it
 * was never sent. Bulkheads and breakers cover the response's body too; time limits end at its headers.
 */
export function guardFetch<Fetch extends AnyFetch = typeof fetch>(
  policy: Pick<Policy, 'execute'>,
  options: GuardFetchOptions<Fetch> = {},
): Fetch {
  checkGuard('guardFetch', policy, options);
  const { repeatable = false, key } = options;
  const send = (options.fetch ?? globalThis.fetch) as typeof fetch;
  if (typeof send !== 'function') {
    throw new TypeError(`guardFetch() needs a function as its fetch option, but got ${describeValue(send)}.`);
  }
  const guarded = async (input: FetchInput, init?: RequestInit | null): Promise<Response> => {
    const request = new OutgoingRequest(input, init ?? {});
    if (request.ready) await request.ready;
    const attempts = attemptsOf(request, repeatable, (context) => attempt(request, send, context));
    try {
      return settled(await policy.execute(attempts, { signal: request.signal, key: keyOf(request.summary, key) }));
    } catch (thrown) {
      const error = thrown instanceof RetryExhaustedError ? thrown.cause : thrown;
      if (error instanceof BadResponse) return error.response;
      throw thrown;
    }
  };
  return guarded as AnyFetch as Fetch;
}
