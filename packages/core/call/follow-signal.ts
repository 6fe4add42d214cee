/** A frame, or anything else that an abort cancels. */
interface Follower {
  cancel(reason: unknown): void;
}

/** One listener a signal, however many calls share it: Node warns past ten, and scans them all on each add. */
const followers = new WeakMap<AbortSignal, { frames: Set<Follower>; listener: () => void }>();

/** A function of its own, so that the listener, which lives as long as the signal, closes over no call. */
function startFollowing(signal: AbortSignal): { frames: Set<Follower>; listener: () => void } {
  const frames = new Set<Follower>();
  const entry = { frames, listener: () => frames.forEach((each) => each.cancel(signal.reason)) };
  followers.set(signal, entry);
  return entry;
}

/** Cancels `frame` when `signal` aborts, until the returned function is called. */
export function followSignal(signal: AbortSignal, frame: Follower): () => void {
  const { frames, listener } = followers.get(signal) ?? startFollowing(signal);
  if (frames.size === 0) signal.addEventListener('abort', listener, { once: true });
  frames.add(frame);
  if (signal.aborted) frame.cancel(signal.reason);
  return () => {
    if (frames.delete(frame) && frames.size === 0) signal.removeEventListener('abort', listener);
  };
}

/** By shape, since a signal may come from another realm or a polyfill. */
export function isAbortSignal(value: unknown): value is AbortSignal {
  return typeof (value as Partial<AbortSignal> | null | undefined)?.addEventListener === 'function';
}
