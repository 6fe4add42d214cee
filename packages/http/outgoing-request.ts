import { describeValue, hasMethod, propertyOf, wasNeverSent } from '../core/index.js';
import { copyInit, isStream } from './copy-init.js';
import { failedAtFirstHop, watchHops } from './first-hop.js';
import type { GuardedRequest, Resendable } from './resending.js';

export type FetchInput = Parameters<typeof fetch>[0];

/** What makes a valid `Request`, but undici will not send: a header such as `Expect`, a wrong length, a bad address. */
const LATE_REFUSALS: readonly unknown[] = [
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
  'unknown scheme',
  'bad port',
];

const isRequest = (input: FetchInput): input is Request =>
  typeof propertyOf(input, 'url') === 'string' && hasMethod(input, 'clone');

/** A `Request` may be of another library's class, which only that library's fetch accepts. */
const copyOf = (request: Request, init: RequestInit): Request =>
  new (request.constructor as typeof Request)(request, init);

const hasBody = ({ body }: RequestInit): boolean => body !== undefined && body !== null;

/** Uses up the body of a `Request`, as fetch does, unless the options bring another. */
function copyInput(input: FetchInput, init: RequestInit): FetchInput {
  if (input instanceof URL) return new URL(input);
  if (!isRequest(input)) return String(input);
  // That other body is left for each attempt to read. Its stand-in has no content type.
  const body = hasBody(init) ? { body: new Uint8Array() } : {};
  // The copy would listen to the signal until it is collected.
  return copyOf(input, { ...init, ...body, ...(init.signal ? { signal: null } : {}) });
}

/**
 * The body of a `Request` that was made from text or bytes. Every body looks like a stream from outside,
 * but the standard refuses a real one in `no-cors` mode, and does so without touching it.
 */
function fixedBodyOf(request: Request): Promise<ArrayBuffer> | undefined {
  try {
    return copyOf(request, { method: 'POST', mode: 'no-cors' }).arrayBuffer();
  } catch {
    return undefined;
  }
}

/** A `Request`'s signal follows the one that it was made with only for as long as the `Request` is not collected. */
const signalOwners = new WeakMap<AbortSignal, unknown>();

/** The arguments of one `fetch` as they were when it was called. The caller is free to change its own at once. */
export class OutgoingRequest implements Resendable {
  readonly summary: GuardedRequest;
  readonly signal: AbortSignal | undefined;
  readonly bodyRepeats: boolean;
  /** The body is being taken out of a `Request`, which could be sent only once. Nothing can be sent before that. */
  readonly ready: Promise<unknown> | undefined;
  private readonly input: FetchInput;
  private readonly init: RequestInit;
  private keptBody: Blob | undefined;

  constructor(input: FetchInput, given: RequestInit) {
    if (Object(given) !== given) {
      throw new TypeError(`fetch takes an object as its options, but got ${describeValue(given)}.`);
    }
    const init = (this.init = copyInit(given));
    this.input = copyInput(input, init);
    const request = isRequest(this.input) ? this.input : undefined;
    // Any option resets a Request's referrer, and the signal of each attempt is one.
    if (request) Object.assign(init, { referrer: request.referrer, referrerPolicy: request.referrerPolicy });
    let headers: Headers | undefined;
    this.summary = {
      method: String(init.method ?? request?.method ?? 'GET').toUpperCase(),
      url: request?.url ?? (this.input as string | URL).toString(),
      get headers() {
        return (headers ??= new Headers(init.headers ?? request?.headers));
      },
    };
    const owner = [given, input].find((each) => propertyOf(each, 'signal') !== undefined) as RequestInit | undefined;
    this.signal = owner?.signal ?? undefined;
    if (this.signal && isRequest(owner as Request)) signalOwners.set(this.signal, owner);
    const fixed = request && isStream(request.body) && !hasBody(init) ? fixedBodyOf(request) : undefined;
    // A Blob, because undici cannot send an ArrayBuffer a second time after a 307.
    this.ready = fixed?.then((bytes) => (this.keptBody = new Blob([bytes])));
    this.bodyRepeats = fixed !== undefined || !isStream(init.body ?? request?.body);
    watchHops();
  }

  wasUnsent(error: unknown): boolean {
    const { method, url } = this.summary;
    if (!wasNeverSent(error)) return false;
    const redirect = this.init.redirect ?? propertyOf(this.input, 'redirect') ?? 'follow';
    return redirect !== 'follow' || !URL.canParse(url) || failedAtFirstHop(error, method, new URL(url));
  }

  /** Whether `error` is how fetch refuses these arguments. */
  isInvalid(error: unknown): boolean {
    if (propertyOf(error, 'name') !== 'TypeError') return false;
    const cause = propertyOf(error, 'cause');
    if (['code', 'message'].some((field) => LATE_REFUSALS.includes(propertyOf(cause, field)))) return true;
    const [input, init] = this.argumentsFor(null);
    try {
      void (isRequest(input) ? copyOf(input, init) : new Request(input, init));
      return false;
    } catch (refusal) {
      return propertyOf(refusal, 'message') === propertyOf(error, 'message');
    }
  }

  argumentsFor(signal: AbortSignal | null): [FetchInput, RequestInit] {
    const { input, init, keptBody } = this;
    return [keptBody ? copyOf(input as Request, { body: keptBody }) : input, { ...init, signal }];
  }
}
