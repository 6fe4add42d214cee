import {
  inheritedConfigs,
  mergeLayers,
  type Findings,
  type Layer,
  type OptionsDescription,
  type RegistryConfig,
} from '../../core/index.js';
import type { Origin } from '../configuration.js';
import { looseName } from '../sources/property.js';

/** What the sources, taken together, say about one config or instance. */
export interface Entry {
  /** Where it first appears. */
  readonly source: string;
  readonly layer: Layer;
  /** By each option's dotted key. */
  readonly origins: ReadonlyMap<string, Origin>;
}

/** An instance or config as it will be used. */
export interface Subject {
  /** The configs that it inherits from, and last all that is said about itself. */
  readonly lineage: readonly Entry[];
  readonly merged: Entry;
}

export type Shelf = 'configs' | 'instances' | 'overrides';

/** One module's configs and instances, as the sources are laid over each other. */
export class Entries {
  readonly configs = new Map<string, Entry>();
  readonly instances = new Map<string, Entry>();
  /** What variables say about instances, by {@link looseName}. */
  readonly overrides = new Map<string, Entry>();
  private configLayers: Map<string, Layer> | undefined;

  constructor(private readonly description: OptionsDescription) {}

  /** Lays `entry` over what lower sources said. */
  add(shelf: Shelf, name: string, entry: Entry): void {
    const key = shelf === 'overrides' ? looseName(name) : name;
    const lower = this[shelf].get(key);
    this[shelf].set(key, lower ? this.merge([lower, entry]) : entry);
    this.configLayers = undefined;
  }

  /** What is said about this very name, lowest first. */
  own(name: string): Entry[] {
    return [this.instances.get(name), this.overrides.get(looseName(name))].filter((entry) => entry !== undefined);
  }

  /** The configs that an instance inherits from, and then what is said about it. */
  lineage(name: string, findings: Findings = { errors: [], warnings: [] }, own = this.own(name)): Entry[] {
    this.configLayers ??= new Map([...this.configs].map(([each, { layer }]) => [each, layer]));
    const base = own.findLast(({ layer }) => layer.baseConfig !== undefined)?.layer.baseConfig as string | undefined;
    return [
      ...inheritedConfigs(this.configLayers, name, base, findings).map((each) => this.configs.get(each)!),
      ...own,
    ];
  }

  /** Every instance, and each config that none of them inherits from, since code may still name it. */
  subjects(): Subject[] {
    const listed = new Set([...this.instances.keys()].map(looseName));
    const names = [...this.instances.keys(), ...[...this.overrides.keys()].filter((name) => !listed.has(name))];
    const lineages = names.map((name) => this.lineage(name, undefined, [this.merge(this.own(name))]));
    const used = new Set(lineages.flat());
    for (const [name, entry] of this.configs) if (!used.has(entry)) lineages.push(this.lineage(name, undefined, []));
    return lineages
      .filter((lineage) => lineage.length > 0)
      .map((lineage) => ({ lineage, merged: this.merge(lineage) }));
  }

  merge(entries: readonly Entry[]): Entry {
    return {
      source: entries[0]!.source,
      layer: mergeLayers(
        this.description,
        entries.map(({ layer }) => layer),
      ),
      origins: new Map(entries.flatMap(({ origins }) => [...origins])),
    };
  }

  originOf(name: string, option: string): Origin | undefined {
    const entries = option === 'baseConfig' ? this.own(name) : this.lineage(name);
    return entries.findLast(({ origins }) => origins.has(option))?.origins.get(option);
  }

  registryConfig(): RegistryConfig<Layer> {
    const layers = (entries: Map<string, Entry>) =>
      Object.fromEntries([...entries].map(([name, { layer }]) => [name, layer]));
    return {
      configs: layers(this.configs),
      instances: layers(this.instances),
      overrides: (name) => this.overrides.get(looseName(name))?.layer,
    };
  }
}
