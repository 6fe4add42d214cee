import { PATTERN_KEYS, type NamedPolicy, type PatternKey, type Registries } from '../../core/index.js';
import { eachInstance } from '../../nestjs/index.js';
import type { PatternEvent } from './event-record.js';

/** Hears the events of every instance that there is or will be. `listenerFor` is asked once for each. */
export function listenToAll(
  registries: Registries,
  listenerFor: (policy: NamedPolicy, pattern: PatternKey) => (event: PatternEvent) => void,
): void {
  for (const pattern of PATTERN_KEYS) {
    eachInstance<NamedPolicy>(registries[pattern], (policy) => policy.events.onEvent(listenerFor(policy, pattern)));
  }
}

/** Keeps one observer of events for each instance, for as long as the instance lives. */
export abstract class PerInstance<Observer extends { observe(event: PatternEvent): void }> {
  private readonly observers = new WeakMap<NamedPolicy, Observer>();

  protected constructor(registries: Registries, observerOf: (policy: NamedPolicy, pattern: PatternKey) => Observer) {
    listenToAll(registries, (policy, pattern) => {
      const observer = observerOf(policy, pattern);
      this.observers.set(policy, observer);
      return (event) => observer.observe(event);
    });
  }

  /** `policy` must be in one of the registries. */
  of(policy: NamedPolicy): Observer {
    return this.observers.get(policy)!;
  }
}
