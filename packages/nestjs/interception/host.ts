import type { Scope } from '../../core/index.js';
import type { Route } from './route.js';

/** Supplies the policies of guarded methods: an application, or the stand-in for objects outside any. */
export abstract class Host {
  /** Hears of a class as its first object is bound, and may throw if its decorators are wrong. */
  abstract admit(prototype: object): void;

  /** Runs a call on a route that has no pipeline yet, and gives the route one if it can. */
  abstract connect(route: Route, scope: Scope): Promise<unknown>;
}

/** An application, as seen by an object that no injection has bound. */
export interface LiveHost extends Host {
  /** Its providers are still being made. */
  readonly starting: boolean;
  owns(instance: object): boolean;
  /** Whether it makes objects of this class. */
  provides(prototype: object): boolean;
}

/** Held weakly, because tests often drop an application without closing it. */
const live = new Set<WeakRef<LiveHost>>();

/** Returns the function that takes the application off the list. */
export function goLive(host: LiveHost): () => void {
  const reference = new WeakRef(host);
  live.add(reference);
  return () => void live.delete(reference);
}

/** Newest first. */
export function liveHosts(): LiveHost[] {
  for (const reference of live) if (!reference.deref()) live.delete(reference);
  return [...live].flatMap((reference) => reference.deref() ?? []).reverse();
}
