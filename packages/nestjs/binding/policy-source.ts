import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CallFrame } from '../../core/index.js';
import type { BoundMethod, MethodSource } from '../calls/bound-method.js';
import { unprovided, type Provenance } from '../calls/provenance.js';
import type { Wiring } from '../wiring/wiring.js';
import { WeakList } from './weak-list.js';

/** Supplies the policies of guarded methods: an application, or the stand-in for objects outside any. */
export abstract class PolicySource implements MethodSource {
  /** Hears of a class as its first object is bound, and may throw if its decorators are wrong. */
  abstract admit(prototype: object): void;

  abstract connect(bound: BoundMethod, frame: CallFrame): Promise<unknown>;

  /** What holds the instances of a class's methods just now. It throws if the decorators are wrong. */
  abstract wiringOf(prototype: object): Wiring;

  provenanceOf(self: unknown): Provenance {
    return unprovided(self);
  }
}

/** Nest injects the application's {@link PolicySource} under this key. */
export const INJECTED_SOURCE = Symbol('resilience source');

/** Whether Nest can inject into the class, and so whether it has any of our decorators. */
export const isDecorated = (prototype: object): boolean => INJECTED_SOURCE in prototype;

/** An application, as seen by an object that no injection has bound. */
export interface LiveApp extends PolicySource {
  /** Its providers are still being made. */
  readonly starting: boolean;
  owns(instance: object): boolean;
  /** Whether it may be about to bind a new object of this class. */
  provides(prototype: object): boolean;
}

/** Held weakly, because tests often drop an application without closing it. */
const live = new WeakList<LiveApp>();

/** Returns the function that takes the application off the list. */
export const goLive = (source: LiveApp): (() => void) => live.add(source);

/** Newest first. */
export const liveApps = (): LiveApp[] => live.values().reverse();

let arrival: Promise<unknown> | undefined;

/**
 * An application has begun to make its providers. It goes live within this turn of the event loop,
 * but its first factories may run before that.
 */
export function expectApp(): void {
  const turn: Promise<void> = nextTurn().then(() => {
    if (arrival === turn) arrival = undefined;
  });
  arrival = turn;
}

/** Resolves when the expected applications are live; undefined if none is expected. */
export const appArrival = (): Promise<unknown> | undefined => arrival;
