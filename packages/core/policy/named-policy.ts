import { Executor } from '../call/executor.js';
import type { CallFrame } from '../call/call-frame.js';
import { describeValue, quote } from '../errors/text.js';
import type { EventPublisher, ResilienceEvent } from '../events/event-publisher.js';
import { processLogger, reportFailure, type ResilienceLogger } from '../events/logger.js';
import type { Layer, OptionsDescription } from '../options/description.js';
import { parseOptions } from '../options/parse-options.js';
import { Problems } from '../options/problems.js';
import { checkOptions, mergeLayers } from '../options/resolve-options.js';
import { checkStore } from '../store/options.js';
import type { Clock } from '../time/clock.js';
import { Scheduler } from '../time/scheduler.js';
import { systemClock } from '../time/system-clock.js';
import type { PolicyEnvironment } from './environment.js';
import { Settings } from './settings.js';

/** An event without the fields that the policy fills in. */
export type EventDetails<E> = E extends unknown ? Omit<E, 'name' | 'time' | 'key'> : never;

export function assertName(title: string, name: unknown): asserts name is string {
  if (typeof name !== 'string' || name === '') {
    throw new TypeError(`A ${title} needs a name as its first argument, but got ${describeValue(name)}.`);
  }
}

/** What all patterns have in common: a name, a validated config, events and metrics. */
export abstract class NamedPolicy<
  Config extends object = object,
  Event extends ResilienceEvent = ResilienceEvent,
  Events extends EventPublisher<Event> = EventPublisher<Event>,
> extends Executor {
  readonly name: string;
  readonly events: Events;
  /** @internal The key that this part of an instance serves. */
  readonly key: string | undefined;
  /** @internal */
  readonly environment: PolicyEnvironment;
  /** @internal */
  readonly scheduler: Scheduler;
  /** @internal */
  readonly clock: Clock;
  /** @internal */
  readonly random: () => number;
  /** @internal */
  readonly logger: ResilienceLogger;
  /** @internal */
  readonly label: string;
  /** @internal */
  protected readonly settings: Settings<Config>;

  /** @internal */
  constructor(
    description: OptionsDescription<Config>,
    Publisher: new (logger: ResilienceLogger) => Events,
    name: string,
    options: unknown,
    environment: PolicyEnvironment,
  ) {
    super();
    assertName(description.title, name);
    const parent = environment.part?.parent as this | undefined;
    this.name = name;
    this.key = environment.part?.key;
    this.environment = environment;
    this.label = parent?.label ?? `${description.title} ${quote(name)}`;
    this.scheduler = parent?.scheduler ?? environment.scheduler ?? new Scheduler(environment.clock ?? systemClock);
    this.clock = this.scheduler.clock;
    this.random = environment.random ?? (() => Math.random());
    this.logger = environment.logger ?? processLogger;
    this.events = parent?.events ?? new Publisher(this.logger);
    this.settings = parent?.settings ?? new Settings(description, this.label, this.logger);
    if (!parent) this.settings.update(environment.validated ? (options as Layer) : this.validate(description, options));
  }

  /**
   * The options in force: resolved, read-only, durations in milliseconds. An option whose function
   * needs a call's arguments shows its default.
   */
  get config(): Config {
    return this.settings.read();
  }

  /** @internal The options for one call, whose arguments go to those given as functions. */
  configFor(frame: CallFrame): Config {
    return this.settings.read(frame.call.args);
  }

  /** @internal The instance that this is a part of, or else this instance itself. */
  get whole(): this {
    return (this.environment.part?.parent as this | undefined) ?? this;
  }

  /** @internal A policy and its state refer to each other, which `JSON.stringify` would refuse. */
  toJSON(): object {
    return { name: this.name, metrics: this.metrics };
  }

  /** A snapshot of the instance's counters. */
  abstract get metrics(): object;

  /** Forgets all that the instance has recorded. Listeners stay, and calls in flight go on. */
  abstract reset(): void;

  /** @internal Takes merged, validated options, and keeps identity, listeners and state. */
  reconfigure(given: Layer): void {
    const previous = this.settings.latest;
    this.settings.update(given);
    this.reconfigured(previous);
  }

  /** @internal Stops what the instance does by itself, once its registry or its parent has let go of it. */
  retire(): void {
    // Most instances hold nothing but memory.
  }

  /** @internal Brings state in line with a changed config. */
  protected abstract reconfigured(previous: Config): void;

  /** @internal Ask `events.wants` first. `details` becomes the event: a copy would cost more than the whole call. */
  emit(details: EventDetails<Event>, time = this.clock.now()): void {
    const event = details as { name?: string; time?: number; key?: string };
    event.name = this.name;
    event.time = time;
    if (this.key !== undefined) event.key = this.key;
    this.events.publish(event as Event);
  }

  /** @internal Reports that one of the user's callbacks threw. */
  report(culprit: string, error: unknown): void {
    reportFailure(this.logger, `${this.label}: ${culprit}`, error);
  }

  private validate(description: OptionsDescription<Config>, options: unknown): Layer {
    const problems = new Problems();
    const given = problems.within(this.label, (findings) => {
      const merged = mergeLayers(description, [parseOptions(description, options, findings)]);
      checkOptions(description, merged, findings);
      checkStore(merged, this.environment.store, findings);
      if (merged.baseConfig !== undefined) {
        findings.errors.push({ key: 'baseConfig', message: 'only a registry has configs; get the instance from one' });
      }
      return merged;
    });
    problems.settle(this.logger, this.name);
    return given;
  }
}
