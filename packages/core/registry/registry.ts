import { ResilienceConfigError } from '../errors/errors.js';
import { describeValue } from '../errors/text.js';
import { processLogger, type ResilienceLogger } from '../events/logger.js';
import type { Layer } from '../options/description.js';
import { parseOptions } from '../options/parse-options.js';
import { Problems } from '../options/problems.js';
import type { PolicyEnvironment } from '../policy/environment.js';
import { assertName, type EventDetails, type NamedPolicy } from '../policy/named-policy.js';
import type { Pattern } from '../policy/pattern.js';
import type { Clock } from '../time/clock.js';
import { systemClock } from '../time/system-clock.js';
import { Catalogue, type Declaration, type RegistryConfig } from './catalogue.js';
import { RegistryEvents, type RegistryEvent } from './registry-events.js';

const MOST_INSTANCES = 100_000;

/** A checked change to a registry. */
export interface RegistryChange {
  readonly catalogue: Catalogue;
  /** The merged options of each instance that it creates or updates. */
  readonly options: ReadonlyMap<string, Layer>;
  apply(): void;
}

/** The instances of one pattern, by name. It holds at most 100,000. */
export abstract class Registry<P extends NamedPolicy = NamedPolicy, Options = object> {
  readonly events: RegistryEvents<P>;
  /** @internal */
  readonly pattern: Pattern;
  /** @internal */
  catalogue: Catalogue;
  private readonly Policy: new (name: string, options: Options, environment: PolicyEnvironment) => P;
  private readonly environment: PolicyEnvironment;
  private readonly logger: ResilienceLogger;
  private readonly clock: Clock;
  private readonly entries = new Map<string, P>();
  /** Instances that the registry made, and so configures. One given to `replace` keeps its own options. */
  private readonly own = new WeakSet<P>();
  /** Options from the first caller to ask for a name, and above them those from decorators. */
  private readonly requested = new Map<string, Layer>();
  private readonly declared = new Map<string, Declaration>();

  /** @internal */
  constructor(
    pattern: Pattern,
    Policy: new (name: string, options: Options, environment: PolicyEnvironment) => P,
    config: RegistryConfig<Options>,
    environment: PolicyEnvironment,
  ) {
    this.pattern = pattern;
    this.Policy = Policy;
    this.environment = { ...environment, validated: true };
    this.logger = environment.logger ?? processLogger;
    this.clock = environment.scheduler?.clock ?? environment.clock ?? systemClock;
    this.events = new RegistryEvents(this.logger);
    const problems = new Problems();
    this.catalogue = new Catalogue(pattern, {}, environment.store, problems);
    const change = this.prepare(config, problems);
    problems.settle(this.logger);
    change.apply();
  }

  find(name: string): P | undefined {
    return this.entries.get(name);
  }

  getAll(): P[] {
    return [...this.entries.values()];
  }

  /** Returns the instance that was removed. Asking for the name again makes a new one. */
  remove(name: string): P | undefined {
    const entry = this.entries.get(name);
    if (!entry) return undefined;
    this.entries.delete(name);
    this.requested.delete(name);
    this.letGo(entry);
    this.emit(name, { type: 'REMOVED', entry });
    return entry;
  }

  /** Puts `entry` in the place of an existing instance, and returns that one. An unknown name changes nothing. */
  replace(name: string, entry: P): P | undefined {
    if (!(entry instanceof this.Policy)) {
      throw new TypeError(`replace() takes a ${this.pattern.title}, but got ${describeValue(entry)}.`);
    }
    const oldEntry = this.entries.get(name);
    if (!oldEntry) return undefined;
    this.entries.set(name, entry);
    if (oldEntry !== entry) this.letGo(oldEntry);
    // One that another application's registry made closes with that application.
    if (!entry.environment.scheduler) this.environment.scheduler?.guests.add(entry.scheduler);
    this.emit(name, { type: 'REPLACED', entry, oldEntry });
    return oldEntry;
  }

  /** @internal Get-or-create. Only the first request for a name can give options. */
  obtain(name: string, options?: Options): P {
    const existing = this.entries.get(name);
    if (existing && this.requested.has(name)) return existing;
    assertName(this.pattern.title, name);
    const problems = new Problems();
    const place = `${this.pattern.key}.instances.${name}`;
    const layer = problems.within(place, (findings) => parseOptions(this.pattern, options, findings));
    if (!existing || options !== undefined) {
      const given = this.catalogue.optionsOf(name, this.declarationOf(name, layer), problems);
      problems.settle(this.logger, name);
      return this.put(name, given, layer);
    }
    this.requested.set(name, layer);
    return existing;
  }

  /**
   * @internal Checks a new configuration, or new declarations under the current one. Apply the change
   * only if `problems` has no errors; until then nothing has changed.
   */
  prepare(
    config: RegistryConfig<Options> | undefined,
    problems: Problems,
    declarations: ReadonlyMap<string, Declaration> = new Map(),
  ): RegistryChange {
    const catalogue = config ? new Catalogue(this.pattern, config, this.environment.store, problems) : this.catalogue;
    const configured = config ? [...this.entries.keys(), ...catalogue.instances.keys()] : [];
    const options = new Map<string, Layer>();
    for (const name of new Set([...configured, ...declarations.keys()])) {
      options.set(
        name,
        catalogue.optionsOf(name, this.declarationOf(name, undefined, declarations.get(name)), problems),
      );
    }
    if (options.size > MOST_INSTANCES) problems.errors.push(this.tooMany());
    const apply = (): void => {
      this.catalogue = catalogue;
      for (const [name, declaration] of declarations) this.declared.set(name, declaration);
      for (const [name, given] of options) this.put(name, given);
    };
    return { catalogue, options, apply };
  }

  private declarationOf(
    name: string,
    requested = this.requested.get(name),
    declared = this.declared.get(name),
  ): Declaration {
    return { ...declared, options: { ...requested, ...declared?.options } };
  }

  private put(name: string, given: Layer, requested?: Layer): P {
    const existing = this.entries.get(name);
    if (!existing && this.entries.size >= MOST_INSTANCES) throw new ResilienceConfigError([this.tooMany()], name);
    const entry = existing ?? new this.Policy(name, given as Options, this.environment);
    if (requested) this.requested.set(name, requested);
    if (existing) {
      if (this.own.has(existing)) existing.reconfigure(given);
    } else {
      this.entries.set(name, entry);
      this.own.add(entry);
      this.emit(name, { type: 'ADDED', entry });
    }
    return entry;
  }

  private letGo(entry: P): void {
    entry.retire();
    this.environment.scheduler?.guests.delete(entry.scheduler);
  }

  private tooMany(): { key: string; message: string } {
    const message = `more than ${MOST_INSTANCES} instances; for state per tenant or host, use one instance and a key`;
    return { key: this.pattern.key, message };
  }

  private emit(name: string, details: EventDetails<RegistryEvent<P>>): void {
    this.events.publish(Object.assign(details, { name, time: this.clock.now() }));
  }
}
