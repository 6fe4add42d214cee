import { describeValue } from '../errors/text.js';
import type { Layer } from '../options/description.js';
import { isRecord, parseOptions } from '../options/parse-options.js';
import type { Problems } from '../options/problems.js';
import { checkOptions, mergeLayers } from '../options/resolve-options.js';
import type { Pattern } from '../policy/pattern.js';
import { checkStore } from '../store/options.js';
import { baseChain, inheritedConfigs } from './inheritance.js';

/** One pattern's part of a configuration tree. */
export interface RegistryConfig<Options> {
  /** Templates. Every instance inherits from `default`, and from the one that its `baseConfig` names. */
  readonly configs?: Readonly<Record<string, Options>>;
  /** Named instances. These options win over those given in code. */
  readonly instances?: Readonly<Record<string, Options>>;
  /** @internal Options above `instances`, for any name: a variable cannot spell out the exact one. */
  readonly overrides?: (name: string) => Options | undefined;
}

/** What code says about an instance: its options, and defaults that lie beneath every config. */
export interface Declaration {
  readonly options: Layer;
  readonly defaults?: Layer;
}

/** A registry's validated configuration, which answers what any instance's options are. */
export class Catalogue {
  readonly instances: ReadonlyMap<string, Layer>;
  private readonly configs: ReadonlyMap<string, Layer>;
  private readonly overrides: RegistryConfig<unknown>['overrides'];

  constructor(
    private readonly pattern: Pattern,
    config: RegistryConfig<unknown>,
    private readonly store: unknown,
    problems: Problems,
  ) {
    this.configs = this.parseSection('configs', config.configs, problems);
    this.instances = this.parseSection('instances', config.instances, problems);
    this.overrides = config.overrides;
    for (const name of this.configs.keys()) {
      problems.within(`${pattern.key}.configs.${name}`, (findings) => baseChain(this.configs, name, findings));
    }
    for (const key of Object.keys(config).filter((each) => !['configs', 'instances', 'overrides'].includes(each))) {
      const message = 'unknown key, ignored; options go under configs.default or instances.<name>';
      problems.warnings.push({ key: `${pattern.key}.${key}`, message });
    }
  }

  /** Whether the configuration says anything about this name in particular. */
  mentions(name: string): boolean {
    return this.instances.has(name) || this.configs.has(name) || this.overrides?.(name) !== undefined;
  }

  /** An instance's merged options. */
  optionsOf(name: string, declaration: Declaration | undefined, problems: Problems): Layer {
    const { pattern, configs } = this;
    return problems.within(`${pattern.key}.instances.${name}`, (findings) => {
      const override = parseOptions(pattern, this.overrides?.(name), findings);
      const own = [declaration?.options ?? {}, this.instances.get(name) ?? {}, override];
      const baseConfig = own.findLast((layer) => layer.baseConfig !== undefined)?.baseConfig as string | undefined;
      const inherited = inheritedConfigs(configs, name, baseConfig, findings).map((each) => configs.get(each)!);
      const given = mergeLayers(pattern, [
        declaration?.defaults ?? {},
        ...inherited,
        ...own,
        { baseConfig: undefined },
      ]);
      checkOptions(pattern, given, findings);
      checkStore(given, this.store, findings);
      return given;
    });
  }

  private parseSection(section: string, entries: unknown, problems: Problems): Map<string, Layer> {
    const place = `${this.pattern.key}.${section}`;
    if (!isRecord(entries)) {
      const message = `expected an object of options by name, but got ${describeValue(entries)}`;
      if (entries !== undefined) problems.errors.push({ key: place, message });
      return new Map();
    }
    return new Map(
      Object.entries(entries).map(([name, options]) => [
        name,
        problems.within(`${place}.${name}`, (findings) => parseOptions(this.pattern, options, findings)),
      ]),
    );
  }
}
