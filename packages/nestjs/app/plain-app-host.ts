import { Scope as NestScope } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { Scope } from '../../core/index.js';
import { goLive, Host, liveHosts, type LiveHost } from '../interception/host.js';
import type { Route } from '../interception/route.js';
import { onEachMade, ProviderIndex } from './provider-index.js';
import { standaloneHosts } from './standalone-host.js';

type Bind = (instance: object, host: Host) => unknown;

/**
 * An application that imports neither of our modules. Its classes are guarded as they would be outside
 * any application, but with state that no other application shares.
 */
class PlainAppHost extends Host implements LiveHost {
  // Nothing tells it when its application starts or closes, so it never makes a call wait.
  readonly starting = false;
  private readonly hostOf = standaloneHosts();

  constructor(
    private readonly providers: ProviderIndex,
    bind: Bind,
  ) {
    super();
    const configured = liveHosts().filter((host) => !(host instanceof PlainAppHost));
    for (const object of providers.uninjectedObjects()) {
      // An object that another application configures must not lose that configuration.
      if (!configured.some((host) => host.owns(object))) bind(object, this);
    }
    for (const provider of providers.all()) {
      // Asking whether a provider inherits a scope would fix Nest's answer before it knows the dependencies.
      const scoped = provider.scope === NestScope.REQUEST || provider.isTransient;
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

  connect(route: Route, scope: Scope): Promise<unknown> {
    return this.hostOf(route.method.prototype).connect(route, scope);
  }
}

const hosts = new WeakMap<ModulesContainer, Host | undefined>();

/** The host of an application without our modules; undefined if it has one of them. */
export function plainAppHost(modules: ModulesContainer, bind: Bind): Host | undefined {
  if (!hosts.has(modules)) {
    const providers = new ProviderIndex(modules);
    hosts.set(modules, providers.isProvided(Host) ? undefined : new PlainAppHost(providers, bind));
  }
  return hosts.get(modules);
}
