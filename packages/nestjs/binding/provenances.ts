import { unprovided, type Provenance } from '../calls/provenance.js';
import { factoryOf, objectsOf, type Provider, type ProviderIndex } from './provider-index.js';

const nameOf = ({ host, token }: Provider): string =>
  JSON.stringify([host?.name, typeof token === 'function' ? token.name : String(token)]);

const makes = ({ isFactory, metatype }: Provider, prototype: object): boolean =>
  !isFactory && metatype?.prototype === prototype;

/** Works out which of an application's providers each object comes from. In doubt, an object stands alone. */
export class Provenances {
  private readonly ofObjects = new WeakMap<object, Provenance>();
  private readonly ofProviders = new Map<Provider, Provenance>();
  private readonly candidates = new Map<object, readonly Provider[]>();
  private moduleCount = 0;

  constructor(private readonly providers: ProviderIndex) {}

  of(object: object): Provenance {
    let provenance = this.ofObjects.get(object);
    if (!provenance) this.ofObjects.set(object, (provenance = this.trace(object)));
    return provenance;
  }

  private trace(object: object): Provenance {
    const prototype = Object.getPrototypeOf(object) as object;
    const candidates = this.candidatesFor(prototype);
    const holder = candidates.find((provider) => objectsOf(provider).includes(object)) ?? factoryOf(object);
    // Nest does not say which provider made a request's object, but as a rule only one has its class.
    const makers = holder ? [holder] : candidates.filter((each) => makes(each, prototype) && !isSingleton(each));
    const [maker] = makers;
    if (maker && makers.length === 1 && !maker.isTransient) return this.ofProvider(maker);
    // Each consumer may have set its transient object up differently.
    return makers.some((each) => !each.isDependencyTreeStatic())
      ? { name: undefined, perRequest: true, untraced: makers.length > 1 }
      : unprovided(object);
  }

  private ofProvider(provider: Provider): Provenance {
    let provenance = this.ofProviders.get(provider);
    if (!provenance) {
      const name = nameOf(provider);
      const isUnique = [...this.providers.all()].every((other) => other === provider || nameOf(other) !== name);
      provenance = { name: isUnique ? name : undefined, perRequest: !provider.isDependencyTreeStatic() };
      this.ofProviders.set(provider, provenance);
    }
    return provenance;
  }

  /** Those that make the class come first, since a factory may only pass their object on. */
  private candidatesFor(prototype: object): readonly Provider[] {
    if (this.moduleCount !== this.providers.moduleCount) this.candidates.clear();
    this.moduleCount = this.providers.moduleCount;
    let candidates = this.candidates.get(prototype);
    if (!candidates) {
      const all = [...this.providers.all()].filter(({ isAlias }) => !isAlias);
      const others = all.filter(({ isFactory, metatype }) => isFactory || !metatype);
      this.candidates.set(prototype, (candidates = [...all.filter((each) => makes(each, prototype)), ...others]));
    }
    return candidates;
  }
}

function isSingleton(provider: Provider): boolean {
  return !provider.isTransient && provider.isDependencyTreeStatic();
}
