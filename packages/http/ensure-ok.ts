import { Readable } from 'node:stream';
import { describeValue, hasMethod, propertyOf, systemClock } from '../core/index.js';
import { HttpStatusError, type ResponseLike } from './http-status-error.js';

const LONGEST_BODY = 8192;
/** A server in trouble may send its status and then stall. The status is what matters. */
const LONGEST_READ_MS = 1000;

function readerOf(body: unknown): ReadableStreamDefaultReader<Uint8Array> | undefined {
  const stream = body instanceof Readable ? Readable.toWeb(body) : body;
  const readable = hasMethod(stream, 'getReader') && propertyOf(stream, 'locked') === false;
  return readable ? (stream as ReadableStream<Uint8Array>).getReader() : undefined;
}

/** Reads the start of a body and drops the rest, which frees the connection. A body that breaks off gives what came. */
async function startOf(body: unknown): Promise<string> {
  const reader = readerOf(body);
  if (!reader) return '';
  const drop = (): void => void reader.cancel().catch(() => undefined);
  const timer = systemClock.setTimer(drop, LONGEST_READ_MS, true);
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (size < LONGEST_BODY) {
    const chunk = (await reader.read().catch(() => undefined))?.value;
    if (!chunk) break;
    chunks.push(chunk);
    size += chunk.length;
  }
  timer.cancel();
  drop();
  // As a stream, so that a character which the cap cuts in two is left out.
  return new TextDecoder().decode(Buffer.concat(chunks, Math.min(size, LONGEST_BODY)), { stream: true });
}

/**
 * Gives the response back if its status is 2xx. Otherwise it frees the connection and throws an
 * {@link HttpStatusError}, which policies judge by its status and headers.
 */
export async function ensureOk<R extends ResponseLike>(response: R | PromiseLike<R>): Promise<R> {
  const given = await response;
  if (typeof propertyOf(given, 'status') !== 'number') {
    throw new TypeError(`ensureOk() takes the response of a fetch, but got ${describeValue(given)}.`);
  }
  if (given.status >= 200 && given.status < 300) return given;
  throw new HttpStatusError(given, await startOf(given.body));
}
