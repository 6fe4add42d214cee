import type { Scope } from './scope.js';

/** One listener a signal, however many calls share it: Node warns past ten, and scans them all on each add. */
const followers = new WeakMap<AbortSignal, { scopes: Set<Scope>; listener: () => void }>();

/** Cancels `scope` when `signal` aborts, until the returned function is called. */
export function followSignal(signal: AbortSignal, scope: Scope): () => void {
  let entry = followers.get(signal);
  if (!entry) {
    const scopes = new Set<Scope>();
    entry = { scopes, listener: () => scopes.forEach((each) => each.cancel(signal.reason)) };
    followers.set(signal, entry);
  }
  const { scopes, listener } = entry;
  if (scopes.size === 0) signal.addEventListener('abort', listener);
  scopes.add(scope);
  if (signal.aborted) scope.cancel(signal.reason);
  return () => {
    if (scopes.delete(scope) && scopes.size === 0) signal.removeEventListener('abort', listener);
  };
}

/** By shape, since a signal may come from another realm or a polyfill. */
export function isAbortSignal(value: unknown): value is AbortSignal {
  return typeof (value as Partial<AbortSignal> | null | undefined)?.addEventListener === 'function';
}
