import type { Scope } from './scope.js';

/** One listener a signal, however many calls share it: Node warns past ten, and scans them all on each add. */
const followers = new WeakMap<AbortSignal, { scopes: Set<Scope>; listener: () => void }>();

/** A function of its own, so that the listener, which lives as long as the signal, closes over no call. */
function startFollowing(signal: AbortSignal): { scopes: Set<Scope>; listener: () => void } {
  const scopes = new Set<Scope>();
  const entry = { scopes, listener: () => scopes.forEach((each) => each.cancel(signal.reason)) };
  followers.set(signal, entry);
  return entry;
}

/** Cancels `scope` when `signal` aborts, until the returned function is called. */
export function followSignal(signal: AbortSignal, scope: Scope): () => void {
  const { scopes, listener } = followers.get(signal) ?? startFollowing(signal);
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
