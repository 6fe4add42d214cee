import type { Stage } from '../call/stage.js';
import { keyText } from '../call/key-text.js';
import type { CallFrame } from '../call/call-frame.js';
import { LinkedList, type Link } from '../collections/linked-list.js';
import type { EventPublisher, ResilienceEvent } from '../events/event-publisher.js';
import type { Layer } from '../options/description.js';
import type { PolicyEnvironment } from './environment.js';
import { NamedPolicy } from './named-policy.js';

/** How many of the least recently used keys one eviction looks at, which keeps it constant-time. */
const EVICTION_SCAN = 64;

/** A pattern that can keep its state apart for each key, such as a tenant or a host. */
export abstract class KeyedPolicy<
  Config extends { readonly maxKeys: number } = { readonly maxKeys: number },
  Event extends ResilienceEvent = ResilienceEvent,
  Events extends EventPublisher<Event> = EventPublisher<Event>,
> extends NamedPolicy<Config, Event, Events> {
  private keyed: { readonly byKey: Map<string, Link<unknown>>; readonly byUse: LinkedList<unknown> } | undefined;
  private warnedFull = false;

  /** How many keys have state of their own now; at most `maxKeys`. */
  get keyCount(): number {
    return this.keyed?.byKey.size ?? 0;
  }

  /**
   * The part of this instance that serves `key`. It has the same config, and its events come out of
   * this instance's `events`. While all `maxKeys` keys are in use, further ones share the instance itself.
   */
  forKey(key: string | number): this {
    const text = keyText(key, this.label);
    const { byKey, byUse } = (this.keyed ??= { byKey: new Map<string, Link<unknown>>(), byUse: new LinkedList() });
    const link = byKey.get(text);
    if (link) return this.touch(link.value as this, link);
    if (!this.makeRoom()) return this.overflow();
    const Part = this.constructor as new (name: string, options: undefined, environment: PolicyEnvironment) => this;
    const part = new Part(this.name, undefined, { ...this.environment, part: { parent: this, key: text } });
    byKey.set(text, byUse.push(part));
    return part;
  }

  /** @internal */
  *parts(): Iterable<this> {
    for (const link of this.keyed?.byKey.values() ?? []) yield link.value as this;
  }

  /** @internal Runs each call through the part for its key, or through the instance if it has none. */
  keyedStage(keyOf: (frame: CallFrame) => unknown): Stage {
    return {
      run: (frame, next) => {
        let policy: this;
        try {
          const key = keyOf(frame);
          policy = key === undefined || key === null || this.overridesKeys ? this : this.forKey(key as string);
        } catch (error) {
          return Promise.reject(error);
        }
        return policy.run(frame, next);
      },
    };
  }

  /** @internal A list of keys is meant for a stateful retry in the same composition. */
  override asStage(): Stage {
    if (this.whole !== this) return { run: (frame, next) => this.decider.run(frame, next) };
    return this.keyedStage(({ call: { key } }) => (Array.isArray(key) ? undefined : key));
  }

  /** @internal */
  override reconfigure(given: Layer): void {
    const previous = this.settings.latest;
    super.reconfigure(given);
    for (const part of this.parts()) part.reconfigured(previous);
  }

  /** @internal */
  override retire(): void {
    for (const part of this.parts()) part.retire();
  }

  /** @internal Whether evicting this part would lose something that matters. */
  protected abstract get inUse(): boolean;

  /** @internal Whether the instance itself decides for every key just now. */
  protected get overridesKeys(): boolean {
    return false;
  }

  /** @internal What a call for this part runs through: the part, unless the whole instance overrides it. */
  protected get decider(): this {
    return this.whole.overridesKeys ? this.whole : this;
  }

  /** @internal */
  protected resetParts(): void {
    for (const part of [...this.parts()]) {
      part.reset();
      if (!part.inUse) this.evict(part);
    }
  }

  private touch(part: this, link: Link<unknown>): this {
    const { byKey, byUse } = this.keyed!;
    if (link !== byUse.last) {
      byUse.remove(link);
      byKey.set(part.key!, byUse.push(part));
    }
    return part;
  }

  private makeRoom(): boolean {
    const { byUse } = this.keyed!;
    const { maxKeys } = this.settings.latest;
    for (let spared = 0; byUse.size >= maxKeys && spared < EVICTION_SCAN;) {
      const oldest = byUse.first!;
      const part = oldest.value as this;
      if (part.inUse) {
        this.touch(part, oldest);
        spared++;
      } else this.evict(part);
    }
    return byUse.size < maxKeys;
  }

  private evict(part: this): void {
    const { byKey, byUse } = this.keyed!;
    byUse.remove(byKey.get(part.key!)!);
    byKey.delete(part.key!);
    part.retire();
  }

  private overflow(): this {
    if (!this.warnedFull) {
      this.warnedFull = true;
      const { maxKeys } = this.settings.latest;
      this.logger.warn(
        `${this.label} has no idle key among its ${maxKeys}, so new keys share one state. Raise maxKeys.`,
      );
    }
    return this;
  }
}
