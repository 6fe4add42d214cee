import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Scope } from '../../core/index.js';
import type { Route } from './route.js';
import { WeakList } from './weak-list.js';

/** Supplies the policies of guarded methods: an application, or the stand-in for objects outside any. */
export abstract class Host {
  /** Hears of a class as its first object is bound, and may throw if its decorators are wrong. */
  abstract admit(prototype: object): void;

  /** Runs a call on a route that has no pipeline yet, and gives the route one if it can. */
  abstract connect(route: Route, scope: Scope): Promise<unknown>;
}

/** Nest injects the application's {@link Host} under this key. */
export const INJECTED_HOST = Symbol('resilience host');

/** Whether Nest can inject into the class, and so whether it has any of our decorators. */
export const isDecorated = (prototype: object): boolean => INJECTED_HOST in prototype;

/** An application, as seen by an object that no injection has bound. */
export interface LiveHost extends Host {
  /** Its providers are still being made. */
  readonly starting: boolean;
  owns(instance: object): boolean;
  /** Whether it may be about to bind a new object of this class. */
  provides(prototype: object): boolean;
}

/** Held weakly, because tests often drop an application without closing it. */
const live = new WeakList<LiveHost>();

/** Returns the function that takes the application off the list. */
export const goLive = (host: LiveHost): (() => void) => live.add(host);

/** Newest first. */
export const liveHosts = (): LiveHost[] => live.values().reverse();

let arrival: Promise<unknown> | undefined;

/**
 * An application has begun to make its providers. It goes live within this turn of the event loop,
 * but its first factories may run before that.
 */
export function expectHost(): void {
  const turn: Promise<void> = nextTurn().then(() => {
    if (arrival === turn) arrival = undefined;
  });
  arrival = turn;
}

/** Resolves when the expected applications are live; undefined if none is expected. */
export const hostArrival = (): Promise<unknown> | undefined => arrival;
