import type { NamedPolicy, Registry, Unsubscribe } from '../../core/index.js';

/**
 * Calls `attach` for every instance that a registry has or comes to have. What it returns is called
 * when that instance is removed or replaced, or when the function returned from here is.
 */
export function eachInstance<P extends NamedPolicy>(
  registry: Pick<Registry<P>, 'events' | 'getAll'>,
  attach: (policy: P) => Unsubscribe,
): Unsubscribe {
  const attached = new Map<P, Unsubscribe>(registry.getAll().map((policy) => [policy, attach(policy)]));
  const stop = registry.events.onEvent((event) => {
    const gone = event.type === 'REPLACED' ? event.oldEntry : event.entry;
    attached.get(gone)?.();
    attached.delete(gone);
    if (event.type !== 'REMOVED' && !attached.has(event.entry)) attached.set(event.entry, attach(event.entry));
  });
  return () => {
    stop();
    for (const detach of attached.values()) detach();
    attached.clear();
  };
}
