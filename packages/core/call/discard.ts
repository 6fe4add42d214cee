import type { Readable } from 'node:stream';
import { hasMethod, isObject, propertyOf } from '../errors/text.js';
import { findHeld } from './held-objects.js';
import { readersOf } from './one-shot.js';

/** Where errors and SDKs keep a response, and where responses keep their body. */
const RESPONSE_FIELDS = ['cause', 'response', '$response', 'result'];
const BODY_FIELDS = ['body', 'Body', 'data'];
const MOST_HOLDERS = 16;

const isWebStream = (value: unknown): value is ReadableStream => hasMethod(value, 'getReader');
const isNodeStream = (value: unknown): value is Readable => hasMethod(value, 'pipe') && hasMethod(value, 'destroy');

const isResponse = (value: unknown): boolean =>
  typeof (propertyOf(value, 'status') ?? propertyOf(value, 'statusCode')) === 'number' ||
  isObject(propertyOf(value, '$metadata'));

/** The streams behind a response, or an error that has one. Other Node streams may be shared, and are left alone. */
function bodiesOf(outcome: unknown): (ReadableStream | Readable)[] {
  const holders = new Set([outcome]);
  const bodies: unknown[] = isWebStream(outcome) ? [outcome] : [];
  for (const holder of holders) {
    // node-fetch warns when its response is asked for `data`.
    const fields = hasMethod(holder, 'arrayBuffer') ? ['body'] : BODY_FIELDS;
    if (isResponse(holder)) bodies.push(holder, ...fields.map((field) => propertyOf(holder, field)));
    for (const field of RESPONSE_FIELDS) {
      const held = propertyOf(holder, field);
      if (isObject(held) && holders.size < MOST_HOLDERS) holders.add(held);
    }
  }
  return bodies.filter((body) => isWebStream(body) || isNodeStream(body));
}

/** A body that somebody is reading is theirs to finish. */
function close(body: ReadableStream | Readable): void {
  if (isWebStream(body)) {
    if (!body.locked) body.cancel().catch(() => undefined);
  } else if (body.readable && readersOf(body) === 0) body.on('error', () => undefined).destroy();
}

/**
 * Frees the connection behind a result or an error that nobody is going to get. An unread response holds
 * its socket until it is collected. Whatever `successor`, which takes its place, still holds is spared.
 */
export function discard(outcome: unknown, successor?: unknown): void {
  if (!isObject(outcome)) return;
  try {
    for (const body of bodiesOf(outcome)) {
      const holds = (value: object): true | undefined => value === body || bodiesOf(value).includes(body) || undefined;
      if (!findHeld([successor], holds)) close(body);
    }
  } catch {
    // It only looked like a response.
  }
}
