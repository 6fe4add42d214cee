import { Scope } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { CallFrame } from '../../core/index.js';
import { goLive, PolicySource, liveApps, type LiveApp } from './policy-source.js';
import type { BoundMethod } from '../calls/bound-method.js';
import { onEachMade, ProviderIndex } from './provider-index.js';
import type { Provenance } from '../calls/provenance.js';
import type { Wiring } from '../wiring/wiring.js';
import { Provenances } from './provenances.js';
import { standaloneSources } from './standalone-policies.js';

type Bind = (instance: object, source: PolicySource) => unknown;

/**
 * An application that imports neither of our modules. Its classes are guarded as they would be outside
 * any application, but with state that no other application shares.
 */
class PlainAppPolicies extends PolicySource implements LiveApp {
  // Nothing tells it when its application starts or closes, so it never makes a call wait.
  readonly starting = false;
  private readonly sourceOf = standaloneSources();
  private readonly provenances: Provenances;

  constructor(
    private readonly providers: ProviderIndex,
    bind: Bind,
  ) {
    super();
    this.provenances = new Provenances(providers);
    const configured = liveApps().filter((source) => !(source instanceof PlainAppPolicies));
    for (const object of providers.uninjectedObjects()) {
      // An object that another application configures must not lose that configuration.
      if (!configured.some((source) => source.owns(object))) bind(object, this);
    }
    for (const provider of providers.all()) {
      // Asking whether a provider inherits a scope would fix Nest's answer before it knows the dependencies.
      const scoped = provider.scope === Scope.REQUEST || provider.isTransient;
      if (provider.isFactory && scoped) onEachMade(provider, (made) => bind(made, this));
    }
    goLive(this);
  }

  owns(instance: object): boolean {
    return this.providers.has(instance);
  }

  provides(): boolean {
    return false;
  }

  admit(): void {
    // There is no start-up check, so mistakes reject the first call instead.
  }

  connect(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    return this.sourceOf(bound.method.prototype).connect(bound, frame);
  }

  wiringOf(prototype: object): Wiring {
    return this.sourceOf(prototype).wiringOf(prototype);
  }

  override provenanceOf(self: unknown): Provenance {
    return this.provenances.of(self as object);
  }
}

const sources = new WeakMap<ModulesContainer, PolicySource | undefined>();

/** The source of an application without our modules; undefined if it has one of them. */
export function plainAppPolicies(modules: ModulesContainer, bind: Bind): PolicySource | undefined {
  if (!sources.has(modules)) {
    const providers = new ProviderIndex(modules);
    sources.set(modules, providers.isProvided(PolicySource) ? undefined : new PlainAppPolicies(providers, bind));
  }
  return sources.get(modules);
}
