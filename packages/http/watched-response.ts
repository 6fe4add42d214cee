import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasMethod, propertyOf, type Tail } from '../core/index.js';
import { BodyRelay } from './body-relay.js';

/** The constructor cannot set the first three, refuses some real status texts, and makes headers that can be changed. */
const FACTS = ['url', 'redirected', 'type', 'statusText', 'headers'] as const;

/** fetch frees the connection of a response that is collected unread, but cannot while a relay is reading it. */
const collected = new FinalizationRegistry<WeakRef<ReadableStream>>((held) => {
  const body = held.deref();
  if (body && !body.locked && !Readable.isDisturbed(body as never)) body.cancel().catch(() => undefined);
});

/** Only a standard `Response` can be made anew around another stream: not node-fetch's, a subclass or a mock. */
export function canWatch(response: Response): boolean {
  const prototype = Object.getPrototypeOf(response) as object | null;
  const standard =
    propertyOf(prototype, Symbol.toStringTag) === 'Response' && !hasMethod(Object.getPrototypeOf(prototype), 'clone');
  return standard && hasMethod(response.body, 'getReader') && !response.bodyUsed && !response.body!.locked;
}

function disguise(copy: Response, original: Response): Response {
  for (const name of FACTS) Object.defineProperty(copy, name, { value: original[name], configurable: true });
  const clone = (): Response => disguise((Object.getPrototypeOf(copy) as Response).clone.call(copy), original);
  return Object.defineProperty(copy, 'clone', { value: clone, configurable: true, writable: true });
}

/**
 * Gives a response like `original`, whose body reports to `tail`. A body that came with the headers has ended by then,
 * so that a caller who reads none finds its slot free.
 */
export async function watched(original: Response, tail: Tail, caller: AbortSignal | undefined): Promise<Response> {
  const { stream } = new BodyRelay(original.body as ReadableStream<Uint8Array>, tail, caller);
  const { status, headers } = original;
  const copy = new (original.constructor as typeof Response)(stream, { status, headers });
  // What a custom fetch has added.
  for (const name of Object.getOwnPropertyNames(original)) {
    Object.defineProperty(copy, name, { ...Object.getOwnPropertyDescriptor(original, name), configurable: true });
  }
  collected.register(copy, new WeakRef(stream));
  await Promise.race([new Promise<void>((resolve) => tail.afterUse(resolve)), nextTurn()]);
  return disguise(copy, original);
}
