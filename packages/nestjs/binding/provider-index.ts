import type { ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { isDecorated } from './policy-source.js';

export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;
export type Provider = NonNullable<ReturnType<NestModule['providers']['get']>>;

function decoratedPrototypeOf(instance: unknown): object | undefined {
  const prototype =
    typeof instance === 'object' && instance !== null ? (Object.getPrototypeOf(instance) as object | null) : null;
  return prototype && isDecorated(prototype) ? prototype : undefined;
}

const factories = new WeakMap<object, Provider>();

/** The factory that made an object for a request or for one consumer. */
export const factoryOf = (made: object): Provider | undefined => factories.get(made);

/** From now on, `take` gets each decorated object that a factory makes, before any consumer does. */
export function onEachMade(provider: Provider, take: (made: object) => void): void {
  const factory = provider.metatype as (...args: unknown[]) => unknown;
  provider.metatype = async (...args: unknown[]): Promise<unknown> => {
    const made = await factory(...args);
    if (decoratedPrototypeOf(made)) {
      factories.set(made as object, provider);
      take(made as object);
    }
    return made;
  };
}

/** A transient provider has an object for each of its consumers. */
export const objectsOf = (provider: Provider): unknown[] =>
  provider.isTransient ? provider.getStaticTransientInstances().map((each) => each?.instance) : [provider.instance];

/** Answers questions about one application's providers, controllers and enhancers. */
export class ProviderIndex {
  constructor(private readonly modules: ModulesContainer) {}

  *all(): Iterable<Provider> {
    for (const { providers, controllers, injectables, middlewares } of this.modules.values()) {
      for (const group of [providers, controllers, injectables, middlewares]) yield* group.values();
    }
  }

  /** It grows when a lazy module is loaded. */
  get moduleCount(): number {
    return this.modules.size;
  }

  withToken(token: unknown): Provider[] {
    return [...this.modules.values()].flatMap(({ providers }) => providers.get(token as string) ?? []);
  }

  /** A test's auto-mocker supplies any token that no module provides; that does not count. */
  isProvided(token: unknown): boolean {
    return this.withToken(token).some(({ host }) => host?.name !== 'InternalCoreModule');
  }

  isMade(token: unknown): boolean {
    return this.withToken(token).every((provider) => provider.getInstanceByContextId(STATIC_CONTEXT).isResolved);
  }

  has(instance: object): boolean {
    for (const provider of this.all()) if (objectsOf(provider).includes(instance)) return true;
    return false;
  }

  /** The decorated classes that are provided, as far as that is known yet. */
  decoratedClasses(): object[] {
    return [...this.all()].flatMap((provider) => {
      const prototype = provider.isFactory ? undefined : (provider.metatype?.prototype as object | undefined);
      if (prototype) return isDecorated(prototype) ? [prototype] : [];
      return objectsOf(provider).flatMap((object) => decoratedPrototypeOf(object) ?? []);
    });
  }

  /** The decorated classes that are made for each request. Ask only once Nest knows every dependency. */
  perRequestClasses(): object[] {
    return [...this.all()].flatMap((provider) => {
      const prototype = provider.isFactory ? undefined : (provider.metatype?.prototype as object | undefined);
      return prototype && isDecorated(prototype) && !provider.isDependencyTreeStatic() ? [prototype] : [];
    });
  }

  /** The decorated classes that are tokens of factories, which tell what those will probably make. */
  decoratedFactoryTokens(): object[] {
    return [...this.all()].flatMap(({ token, isFactory }) => {
      const prototype = isFactory && typeof token === 'function' && (token.prototype as object | undefined);
      return prototype && isDecorated(prototype) ? [prototype] : [];
    });
  }

  /** Decorated objects that come from `useValue` or `useFactory`, which Nest injects nothing into. */
  uninjectedObjects(): object[] {
    return [...this.all()]
      .filter(({ metatype, isFactory }) => isFactory || !metatype)
      .flatMap(objectsOf)
      .filter(decoratedPrototypeOf) as object[];
  }

  /** Whether a provider with `token` needs, directly or not, the one that made `instance`. */
  dependsOn(token: unknown, instance: object): boolean {
    const needed = new Set(this.withToken(token));
    for (const provider of needed) {
      if (objectsOf(provider).includes(instance) || provider.metatype === instance.constructor) return true;
      const properties = (provider.getPropertiesMetadata() ?? []).map(({ wrapper }) => wrapper);
      for (const dependency of [...(provider.getCtorMetadata() ?? []), ...properties])
        if (dependency) needed.add(dependency);
    }
    return false;
  }
}
