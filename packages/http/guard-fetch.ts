import {
  describeValue,
  hasMethod,
  RetryExhaustedError,
  CallFrame,
  type CallContext,
  type Policy,
} from '../core/index.js';
import { HttpStatusError, type ResponseLike } from './http-status-error.js';
import { OutgoingRequest, type FetchInput } from './outgoing-request.js';

/** Any library's `fetch`. */
type AnyFetch = (input: never, init?: never) => Promise<ResponseLike>;

export interface GuardFetchOptions<Fetch extends AnyFetch = typeof fetch> {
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

/** Makes the function that sends `request` each time the policy asks, for as long as that is safe. */
function attemptsOf(request: OutgoingRequest, send: typeof fetch): (context: CallContext) => Promise<Response> {
  let only: Promise<Response> | undefined;
  const attempt = async ({ signal }: CallContext): Promise<Response> => {
    const response = await send(...request.argumentsFor(signal));
    if (response.status >= 400) throw new BadResponse(response);
    return response;
  };
  if (request.repeatable) return attempt;
  return (context) => {
    // A policy of the user's own may ask again regardless. It gets the same outcome, and nothing is sent.
    if (only) return only;
    // Said beforehand, because a time limit ends the attempt without asking it.
    const call = context instanceof CallFrame ? context.call : undefined;
    if (call) call.exhaustedOnly = true;
    return (only = attempt(context).catch((error: unknown) => {
      if (request.isUnsent(error)) {
        only = undefined;
        if (call) call.exhaustedOnly = false;
      }
      throw error;
    }));
  };
}

/**
 * A `fetch` whose requests go through `policy`, with their origin as the key. Policies see a status of 400 or
 * more as a failure, but the caller gets the last response as from any fetch. A request is repeated only if its
 * body can be sent again, and its method is idempotent, it has an `Idempotency-Key`, or it was never sent.
 */
export function guardFetch<Fetch extends AnyFetch = typeof fetch>(
  policy: Pick<Policy, 'execute'>,
  options: GuardFetchOptions<Fetch> = {},
): Fetch {
  const send = (options.fetch ?? globalThis.fetch) as typeof fetch;
  if (!hasMethod(policy, 'execute')) {
    throw new TypeError(
      `guardFetch() takes a policy, such as compose(retry, breaker), but got ${describeValue(policy)}.`,
    );
  }
  if (typeof send !== 'function') {
    throw new TypeError(`guardFetch() needs a function as its fetch option, but got ${describeValue(send)}.`);
  }
  const guarded = async (input: FetchInput, init?: RequestInit | null): Promise<Response> => {
    const request = new OutgoingRequest(input, init ?? {});
    await request.keepBody();
    try {
      return await policy.execute(attemptsOf(request, send), { signal: request.signal, key: request.url?.origin });
    } catch (thrown) {
      const error = thrown instanceof RetryExhaustedError ? thrown.cause : thrown;
      if (error instanceof BadResponse) return error.response;
      throw thrown;
    }
  };
  return guarded as AnyFetch as Fetch;
}
