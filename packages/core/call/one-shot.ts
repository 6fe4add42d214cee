import { isReadable, Readable } from 'node:stream';
import { findHeld } from './held-objects.js';
import { watchIterator } from './iterators.js';

/** Whether an argument has been read since it was first seen, so that a further attempt would get less of it. */
export type OneShot = () => boolean;

/** The members by which the kinds are told apart. */
interface Shape {
  readonly pipe?: unknown;
  readonly getReader?: unknown;
  readonly next?: unknown;
  readonly getBoundary?: unknown;
  readonly setNoDelay?: unknown;
  readonly bodyUsed?: unknown;
  readonly body?: unknown;
  readonly _released?: unknown;
}

/** Streams that others still read from take the data, though none may have come yet. */
export const readersOf = (stream: Readable): number => stream.listenerCount('data') + stream.listenerCount('readable');

function nodeStream(stream: Readable & { readonly bytesRead?: number }): OneShot | null {
  if (!stream.readable || stream.readableEnded || stream.destroyed) return null;
  const readers = readersOf(stream);
  const taken = (): boolean => stream.destroyed || readersOf(stream) > readers;
  // One that ends without data, as the request of a GET does, had nothing to lose.
  if (stream.readableDidRead === false) return () => stream.readableDidRead || (!stream.readableEnded && taken());
  // Somebody has looked at its start, so any movement counts.
  const position = (): string =>
    [stream.readable, stream.readableFlowing, stream.readableLength, stream.bytesRead].join();
  const start = position();
  return () => taken() || position() !== start;
}

function webStream(stream: ReadableStream): OneShot | null {
  const asNode = stream as unknown as Readable;
  const gone = (): boolean => stream.locked || isReadable(asNode) === false;
  if (gone()) return null;
  const fresh = !Readable.isDisturbed(asNode);
  return () => gone() || (fresh && Readable.isDisturbed(asNode));
}

/** A `Request` or `Response`. Cloning one gives it a new stream, so its body is looked up each time. */
function message(value: Shape): OneShot | null {
  const used = (): boolean => value.bodyUsed === true || (value.body as ReadableStream | null)?.locked === true;
  return !value.body || used() ? null : used;
}

function watch(value: Shape, depth: number): OneShot | null | undefined {
  if (typeof value.pipe === 'function') {
    // The form-data package.
    if (typeof value.getBoundary === 'function') return value._released ? null : () => value._released === true;
    // A socket inside an argument is some client's connection, and not content.
    return depth > 0 && typeof value.setNoDelay === 'function' ? null : nodeStream(value as Readable);
  }
  if (typeof value.getReader === 'function') return webStream(value as ReadableStream);
  if (typeof value.next === 'function') return watchIterator(value);
  return typeof value.bodyUsed === 'boolean' ? message(value) : undefined;
}

/** Watches those of a call's arguments that can be read only once, and still have something to read. */
export const oneShotsIn = (args: readonly unknown[]): readonly OneShot[] | undefined => findHeld(args, watch);
