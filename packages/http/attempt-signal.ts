import { finished } from 'node:stream';
import { followSignal, isObject } from '../core/index.js';
import type { ResponseLike } from './http-status-error.js';

/** Aborts a controller when a signal aborts. It is what the signal holds on to, so it refers to no response. */
class Link {
  readonly undo: () => void;

  constructor(
    signal: AbortSignal,
    private readonly controller: AbortController,
  ) {
    this.undo = followSignal(signal, this);
  }

  cancel(reason: unknown): void {
    this.controller.abort(reason);
  }
}

/** For a body that nobody reads, and which so never ends. Weak, since the caller's signal may lead back to the body. */
const collected = new FinalizationRegistry<WeakRef<Link>>((link) => link.deref()?.undo());

function undoAfter(body: unknown, link: Link): void {
  if (!isObject(body)) return link.undo();
  collected.register(body, new WeakRef(link));
  try {
    finished(body as NodeJS.ReadableStream, link.undo);
  } catch {
    // Node cannot watch a polyfill's stream, so that one is left to the collector.
  }
}

/**
 * Sends with a signal that follows the attempt's until the headers are in, and the caller's until the body has ended.
 * `AbortSignal.any` will not do: it lets a timeout signal be collected, and a lasting signal grows with each use.
 */
export async function sendUnder<R extends ResponseLike>(
  attempt: AbortSignal,
  caller: AbortSignal | undefined,
  send: (signal: AbortSignal) => Promise<R>,
): Promise<R> {
  const controller = new AbortController();
  const toAttempt = new Link(attempt, controller);
  const toCaller = caller && new Link(caller, controller);
  let response: R | undefined;
  try {
    return (response = await send(controller.signal));
  } finally {
    toAttempt.undo();
    if (toCaller) undoAfter(response?.body, toCaller);
  }
}
