import type { ModulesContainer } from '@nestjs/core';
import { isDecorated } from '../interception/dispatch.js';

type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;
export type Provider = NonNullable<ReturnType<NestModule['providers']['get']>>;

export function decoratedPrototypeOf(instance: unknown): object | undefined {
  const prototype =
    typeof instance === 'object' && instance !== null ? (Object.getPrototypeOf(instance) as object | null) : null;
  return prototype && isDecorated(prototype) ? prototype : undefined;
}

/** Answers questions about one application's providers, controllers and enhancers. */
export class ProviderIndex {
  constructor(private readonly modules: ModulesContainer) {}

  *all(): Iterable<Provider> {
    for (const { providers, controllers, injectables, middlewares } of this.modules.values()) {
      for (const group of [providers, controllers, injectables, middlewares]) yield* group.values();
    }
  }

  withToken(token: unknown): Provider[] {
    return [...this.modules.values()].flatMap(({ providers }) => providers.get(token as string) ?? []);
  }

  /** The decorated classes that are provided, as far as that is known yet. */
  decoratedClasses(): object[] {
    return [...this.all()].flatMap(({ metatype, instance, isFactory }) => {
      const prototype = isFactory ? undefined : (metatype?.prototype as object | undefined);
      return (prototype ? isDecorated(prototype) && prototype : decoratedPrototypeOf(instance)) || [];
    });
  }

  /** Decorated objects that come from `useValue` or `useFactory`, which Nest injects nothing into. */
  uninjectedObjects(): object[] {
    return [...this.all()].flatMap(({ metatype, instance, isFactory }) =>
      (isFactory || !metatype) && decoratedPrototypeOf(instance) ? [instance as object] : [],
    );
  }

  /** Whether a provider with `token` needs, directly or not, the one that made `instance`. */
  dependsOn(token: unknown, instance: object): boolean {
    const needed = new Set(this.withToken(token));
    for (const provider of needed) {
      if (provider.instance === instance || provider.metatype === instance.constructor) return true;
      const properties = (provider.getPropertiesMetadata() ?? []).map(({ wrapper }) => wrapper);
      for (const dependency of [...(provider.getCtorMetadata() ?? []), ...properties])
        if (dependency) needed.add(dependency);
    }
    return false;
  }
}
