import { describeValue, quote } from '../errors/text.js';
import { reportFailure, type ResilienceLogger } from './logger.js';

/** What every event carries. */
export interface ResilienceEvent<Type extends string = string> {
  /** Later releases may add types, and further values of an event's `reason`. */
  readonly type: Type;
  /** The instance's name. */
  readonly name: string;
  /** The clock's reading: milliseconds since the Unix epoch, with the default clock. */
  readonly time: number;
  /** Set when the event comes from the part of an instance that serves one key. */
  readonly key?: string;
}

export type Listener<E> = (event: E) => unknown;
export type Unsubscribe = () => void;

/** A listener for the events of `E` that have the given type. */
export type ListenerOf<E, Type extends string> = Listener<Extract<E, { type: Type }>>;

interface Subscription<E> {
  readonly type: string | undefined;
  listener(event: E): unknown;
}

type Audience<E> = Readonly<{ type: string; hearers: readonly Subscription<E>[] }>;

/** Calls listeners synchronously, in the order they subscribed. One that fails is reported and changes nothing. */
export class EventPublisher<E extends ResilienceEvent> {
  /** Replaced, never changed, so that a listener may subscribe or unsubscribe during an event. */
  private subscriptions: readonly Subscription<E>[] = [];
  /** Who hears each type, worked out when it is first asked for. */
  private byType: Map<string, Audience<E>> | undefined = undefined;
  /** Nearly every event has the type of the one before, and looking it up costs a tenth of a call. */
  private latest: Audience<E> | undefined = undefined;

  /** @internal */
  constructor(private readonly logger: ResilienceLogger) {}

  /** Listens to events of every type. */
  onEvent(listener: Listener<E>): Unsubscribe {
    return this.subscribe(undefined, listener);
  }

  /** @internal Listens to several types, each with a listener of its own. */
  onEach(listeners: readonly (readonly [type: string, listener: Listener<E>])[]): Unsubscribe {
    const stops = listeners.map(([type, listener]) => this.subscribe(type, listener));
    return () => stops.forEach((stop) => stop());
  }

  /** @internal Ask before building an event, so that one nobody hears costs nothing. */
  wants(type: E['type']): boolean {
    return this.subscriptions.length > 0 && this.hearers(type).length > 0;
  }

  /** @internal */
  publish(event: E): void {
    const hearers = this.hearers(event.type);
    for (let i = 0; i < hearers.length; i++) {
      const { listener } = hearers[i]!;
      try {
        const result = listener(event);
        if (typeof result === 'object' && result !== null && 'then' in result) {
          Promise.resolve(result).catch((error: unknown) => this.report(event, error));
        }
      } catch (error) {
        this.report(event, error);
      }
    }
  }

  protected on<Type extends E['type']>(type: Type, listener: ListenerOf<E, Type>): Unsubscribe {
    return this.subscribe(type, listener as Listener<E>);
  }

  private subscribe(type: string | undefined, listener: Listener<E>): Unsubscribe {
    if (typeof listener !== 'function') {
      throw new TypeError(`A listener must be a function, but got ${describeValue(listener)}.`);
    }
    const subscription = { type, listener };
    this.replace([...this.subscriptions, subscription]);
    return () => this.replace(this.subscriptions.filter((each) => each !== subscription));
  }

  private replace(subscriptions: readonly Subscription<E>[]): void {
    this.subscriptions = subscriptions;
    this.byType = this.latest = undefined;
  }

  private hearers(type: string): readonly Subscription<E>[] {
    if (this.latest?.type !== type) this.latest = this.byType?.get(type) ?? this.gather(type);
    return this.latest.hearers;
  }

  private gather(type: string): Audience<E> {
    const hearers = this.subscriptions.filter((each) => each.type === undefined || each.type === type);
    const audience = { type, hearers };
    (this.byType ??= new Map()).set(type, audience);
    return audience;
  }

  private report(event: E, error: unknown): void {
    reportFailure(this.logger, `A listener for ${event.type} of ${quote(event.name)}`, error);
  }
}
