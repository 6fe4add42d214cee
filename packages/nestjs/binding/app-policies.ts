import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ModulesContainer } from '@nestjs/core';
import { systemClock, type CallFrame } from '../../core/index.js';
import { bind, wrapCovered } from './dispatch.js';
import { goLive, PolicySource, liveApps, type LiveApp } from './policy-source.js';
import type { BoundMethod } from '../calls/bound-method.js';
import { onEachMade, ProviderIndex } from './provider-index.js';
import type { Provenance } from '../calls/provenance.js';
import { Provenances } from './provenances.js';
import { standalonePolicies } from './standalone-policies.js';
import { checkPerRequest } from '../wiring/cache-stage.js';
import { modelOf } from '../wiring/class-model.js';
import type { Wiring } from '../wiring/wiring.js';

/** The token of the module's options. */
export const MODULE_OPTIONS = Symbol('ResilienceModuleOptions');

/** An early call waits this long for the configuration, which may be waiting for the call in some way that we cannot see. */
const LONGEST_WAIT_FOR_CONFIG = 10_000;

const sources = new WeakMap<ModulesContainer, AppPolicies>();

/**
 * What decorated objects know of their application. It depends on no configuration, so that it can be
 * injected into the very providers that `forRootAsync` needs; the wiring is filled in later.
 */
export class AppPolicies extends PolicySource implements LiveApp {
  starting = true;
  readonly providers: ProviderIndex;
  private readonly provenances: Provenances;
  private wiring: Wiring | undefined;
  private readonly early = new Set<object>();
  private readonly retire = goLive(this);
  private wake!: () => void;
  /** Settles when start-up has got its wiring, or has failed. */
  private readonly awake = new Promise<void>((resolve) => (this.wake = resolve));
  private failure: { readonly error: unknown } | undefined;

  /** There is one for each application. */
  static of(modules: ModulesContainer): AppPolicies {
    const source = sources.get(modules) ?? new AppPolicies(modules);
    sources.set(modules, source);
    return source;
  }

  private constructor(modules: ModulesContainer) {
    super();
    this.providers = new ProviderIndex(modules);
    this.provenances = new Provenances(this.providers);
    [...this.providers.decoratedClasses(), ...this.providers.decoratedFactoryTokens()].forEach(wrapCovered);
    this.bindUninjected();
  }

  /** Every decorated class that start-up should check. */
  knownClasses(): object[] {
    return [...this.providers.decoratedClasses(), ...this.early];
  }

  started(wiring: Wiring): void {
    this.wiring = wiring;
    this.wake();
  }

  failed(error: unknown): void {
    this.failure = { error };
    this.retire();
    this.wake();
  }

  /** All singletons exist now. Factories that run later, for each request or consumer, bind what they make. */
  initialized(): void {
    if (!this.starting) return;
    this.starting = false;
    this.wiring?.add(this.knownClasses());
    checkPerRequest(
      this.providers.perRequestClasses().flatMap((prototype) => [...modelOf(prototype).methods.values()]),
    );
    this.bindUninjected();
    for (const provider of this.providers.all()) {
      if (!provider.isFactory || (provider.isDependencyTreeStatic() && !provider.isTransient)) continue;
      onEachMade(provider, (made) => bind(made, this));
    }
  }

  /** A `useValue` object may also serve another application, which takes it back. */
  closed(): void {
    this.retire();
    for (const object of this.providers.uninjectedObjects()) {
      const other = liveApps().find((source) => source.owns(object));
      if (other) bind(object, other);
    }
  }

  owns(instance: object): boolean {
    return this.providers.has(instance);
  }

  provides(prototype: object): boolean {
    for (const { metatype } of this.providers.all()) if (metatype?.prototype === prototype) return true;
    return false;
  }

  admit(prototype: object): void {
    if (this.wiring) this.wiring.add([prototype]);
    else this.early.add(prototype);
  }

  connect(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    return this.wiring ? this.wiring.connect(bound, frame) : this.connectEarly(bound, frame);
  }

  wiringOf(prototype: object): Wiring {
    return this.wiring ?? standalonePolicies(prototype).wiringOf(prototype);
  }

  override provenanceOf(self: unknown): Provenance {
    return this.provenances.of(self as object);
  }

  /** A call made during start-up waits for the configuration, unless the configuration is waiting for it. */
  private async connectEarly(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    // After one turn of the event loop, Nest has looked up what every provider depends on.
    await frame.race(Promise.race([this.awake, nextTurn()]));
    if (!this.wiring && !this.providers.dependsOn(MODULE_OPTIONS, frame.call.self as object)) {
      let giveUp!: () => void;
      const patience = new Promise<void>((resolve) => (giveUp = resolve));
      const timer = systemClock.setTimer(giveUp, LONGEST_WAIT_FOR_CONFIG, true);
      await frame.race(Promise.race([this.awake, patience]).finally(() => timer.cancel()));
    }
    if (this.failure) throw this.failure.error;
    if (this.wiring) return this.wiring.connect(bound, frame);
    const outcome = standalonePolicies(bound.method.prototype).connect(bound, frame);
    bound.disconnect();
    return outcome;
  }

  private bindUninjected(): void {
    for (const object of this.providers.uninjectedObjects()) bind(object, this);
  }
}
