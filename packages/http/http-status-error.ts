import { printable } from '../core/index.js';

/** What is needed of a response. Those of `fetch`, undici, node-fetch and ky all have it. */
export interface ResponseLike {
  readonly status: number;
  readonly headers: Iterable<[string, string] | string[]>;
  readonly url?: string;
  readonly body?: unknown;
}

/** Webhooks and bot APIs keep their secret in the path, as one long word of digits and letters or of mixed case. */
const looksSecret = (segment: string): boolean =>
  segment.length >= 20 && (/\d/.test(segment) || segment !== segment.toLowerCase());

function addressOf(url: string | undefined): string {
  if (!url || !URL.canParse(url)) return '';
  const { protocol, host, pathname } = new URL(url);
  const segments = pathname.split('/').map((segment) => segment.replace(/;.*/, ''));
  return ` from ${printable(`${protocol}//${host}${segments.map((each) => (looksSecret(each) ? '…' : each)).join('/')}`)}`;
}

/** A server answered with a status that is not a success. The message holds no query and no credentials. */
export class HttpStatusError extends Error {
  override readonly name = 'HttpStatusError';
  // Not `statusCode`: Nest would pass an error that has one on to our own client, with its message.
  readonly status: number;
  /** Not enumerable, so that logging the error does not log cookies. */
  declare readonly headers: Headers;
  /** The first 8 KB of the body, as text. Not enumerable either. */
  declare readonly body: string;

  constructor(response: ResponseLike, body = '') {
    const { status, headers, url } = response;
    // Importing it would also load Node's fetch, which takes longer than all of this package.
    const { STATUS_CODES } = process.getBuiltinModule('node:http');
    super(`${['HTTP', status, STATUS_CODES[status] ?? []].flat().join(' ')}${addressOf(url)}`);
    this.status = status;
    Object.defineProperties(this, { headers: { value: new Headers([...headers]) }, body: { value: body } });
  }
}
