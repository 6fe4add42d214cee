import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasMethod, propertyOf, type Tail } from '../core/index.js';
import { BodyRelay } from './body-relay.js';

/** The constructor cannot set the first three, and refuses some real status texts. */
const FACTS = ['url', 'redirected', 'type', 'statusText'] as const;

/** fetch frees the connection of a response that is collected unread, but cannot while a relay is reading it. */
const collected = new FinalizationRegistry<WeakRef<ReadableStream>>((held) => {
  const body = held.deref();
  if (body && !body.locked && !Readable.isDisturbed(body as never)) body.cancel().catch(() => undefined);
});

/** One guarded fetch may send through another. */
const disguised = new WeakSet<Response>();

/** Only a standard `Response` can be made anew around another stream: not node-fetch's, nor one with other methods. */
export function canWatch(response: Response): boolean {
  const prototype = Object.getPrototypeOf(response) as object | null;
  const standard =
    propertyOf(prototype, Symbol.toStringTag) === 'Response' &&
    !hasMethod(Object.getPrototypeOf(prototype), 'clone') &&
    (disguised.has(response) || !Object.getOwnPropertyNames(response).some((name) => hasMethod(response, name)));
  return standard && hasMethod(response.body, 'getReader') && !response.bodyUsed && !response.body!.locked;
}

function disguise(copy: Response, original: Response): Response {
  disguised.add(copy);
  // One that a custom fetch has constructed has headers that may be changed, as the copy's own may.
  const facts = original.type === 'default' ? FACTS : [...FACTS, 'headers' as const];
  for (const name of facts) Object.defineProperty(copy, name, { value: original[name], configurable: true });
  const clone = (): Response => disguise((Object.getPrototypeOf(copy) as Response).clone.call(copy), original);
  return Object.defineProperty(copy, 'clone', { value: clone, configurable: true, writable: true });
}

const tails = new WeakMap<object, Tail>();

export const tailOf = (result: unknown): Tail | undefined => tails.get(result as object);

/** Gives a response like `original`, whose body reports to `tail`. */
export function watched(original: Response, tail: Tail, caller: AbortSignal | undefined): Response {
  const { stream } = new BodyRelay(original.body as ReadableStream<Uint8Array>, tail, caller);
  const { status, headers } = original;
  const copy = new (original.constructor as typeof Response)(stream, { status, headers });
  // What a custom fetch has added.
  for (const name of Object.getOwnPropertyNames(original)) {
    Object.defineProperty(copy, name, { ...Object.getOwnPropertyDescriptor(original, name), configurable: true });
  }
  collected.register(copy, new WeakRef(stream));
  tails.set(copy, tail);
  return disguise(copy, original);
}

/**
 * Lets a body that came with the headers end, so that a caller who reads none finds its slot free. Wait outside the
 * policies: inside, the failures of a burst would reach a breaker before its successes.
 */
export async function settled(response: Response): Promise<Response> {
  const tail = tailOf(response);
  if (tail) await Promise.race([new Promise<void>((resolve) => tail.afterUse(resolve)), nextTurn()]);
  return response;
}
