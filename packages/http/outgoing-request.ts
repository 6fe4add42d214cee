import { hasMethod, propertyOf, wasNeverSent, wrappedErrors } from '../core/index.js';

export type FetchInput = Parameters<typeof fetch>[0];

const IDEMPOTENT_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY'];

const isRequest = (input: FetchInput): input is Request => typeof propertyOf(input, 'url') === 'string';

const isStream = (body: unknown): boolean =>
  ['getReader', 'pipe', 'next', Symbol.asyncIterator].some((method) => hasMethod(body, method));

/** A `Request` may be of another library's class, which only that library's fetch accepts. */
const copyOf = (request: Request, init: RequestInit): Request =>
  new (request.constructor as typeof Request)(request, init);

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

/** The arguments of one `fetch`, and whether they may be sent more than once. */
export class OutgoingRequest {
  readonly url: URL | undefined;
  readonly signal: AbortSignal | undefined;
  private readonly idempotent: boolean;
  private bodyRepeats: boolean;
  private body: ArrayBuffer | undefined;

  constructor(
    private readonly input: FetchInput,
    private readonly init: RequestInit,
  ) {
    const request = isRequest(input) ? input : undefined;
    const address = isRequest(input) ? input.url : String(input);
    const method = (init.method ?? request?.method ?? 'GET').toUpperCase();
    this.url = URL.canParse(address) ? new URL(address) : undefined;
    this.signal = (init.signal === undefined ? request?.signal : init.signal) ?? undefined;
    this.idempotent =
      IDEMPOTENT_METHODS.includes(method) ||
      Boolean(new Headers(init.headers ?? request?.headers).get('idempotency-key'));
    this.bodyRepeats = !isStream(init.body ?? request?.body);
  }

  /** Takes the body out of a `Request`, which could be sent only once. */
  async keepBody(): Promise<void> {
    if (this.bodyRepeats || !isRequest(this.input) || isStream(this.init.body)) return;
    this.body = await fixedBodyOf(this.input);
    this.bodyRepeats = this.body !== undefined;
  }

  /** Whether it may be sent again, whatever became of the last attempt. */
  get repeatable(): boolean {
    return this.bodyRepeats && this.idempotent;
  }

  /** Whether it may be sent again because the attempt that failed with `error` reached no server. */
  isUnsent(error: unknown): boolean {
    return this.bodyRepeats && wasNeverSent(error) && ![...wrappedErrors(error)].some((each) => this.isElsewhere(each));
  }

  /** The caller's own signal goes along, because it must still abort the body once the call has ended. */
  argumentsFor(attempt: AbortSignal): [FetchInput, RequestInit] {
    const { input, init, signal, body } = this;
    const joined = signal ? AbortSignal.any([signal, attempt]) : attempt;
    return [body ? copyOf(input as Request, { body }) : input, { ...init, signal: joined }];
  }

  /** A failure to reach some other address may follow a redirect, and so an answer from the first. */
  private isElsewhere(error: unknown): boolean {
    const { hostname = '', port, protocol } = this.url ?? {};
    const own = { port: Number(port) || (protocol === 'https:' ? 443 : 80), hostname };
    const literal = /^[\d.]+$/.test(hostname) ? { address: hostname } : {};
    return Object.entries({ ...own, ...literal }).some(([key, value]) => (propertyOf(error, key) ?? value) !== value);
  }
}
