import type {
  ConfigProblem,
  ErrorMatcher,
  FromArguments,
  Layer,
  OptionDescription,
  OptionsByPattern,
  PatternKey,
  Problems,
  RegistryConfig,
} from '../core/index.js';
import type { Document } from './sources/property.js';

/** An option as a tree may give it: also as text, which can hold a placeholder or name a predicate. */
type Written<Options> = { [K in keyof Options]?: Options[K] | string };

/** The files' tree as an object. Later releases may add patterns. */
export type ResilienceTree = {
  readonly [K in PatternKey]?: RegistryConfig<Written<OptionsByPattern[K]>> & {
    /** Extra labels on this pattern's metrics. */
    readonly tags?: Readonly<Record<string, string>>;
    readonly metrics?: { readonly enabled?: boolean };
  } & { readonly [Order in `${K}AspectOrder`]?: number };
};

export type Variables = Readonly<Record<string, string | undefined>>;

/** Where configuration comes from. Later sources win: `config`, files, profile files, the environment. */
export interface ConfigSources {
  /** YAML, `.properties` or JSON files, which must exist. @default `application.*` here and in `config/`, if present */
  readonly file?: string | readonly string[];
  /** The active profiles; the last wins. @default RESILIENCE_PROFILES, else `spring.profiles.active` and then NODE_ENV */
  readonly profiles?: string | readonly string[];
  /** @default process.env */
  readonly env?: Variables;
  readonly config?: ResilienceTree;
  /** Error classes or other matchers, by the name that files use for them. */
  readonly errors?: Readonly<Record<string, ErrorMatcher>>;
  /** Predicates and other functions, by the name that files use for them. */
  readonly predicates?: Readonly<Record<string, FromArguments<unknown>>>;
  /** Makes an error of each warning that a setting is wrong or ignored. Advice is still only logged. @default false */
  readonly strict?: boolean;
}

/** What an application's own configuration system adds. It ranks above `config` and below the files. */
export interface ExtraSources {
  /** Names it in messages. */
  readonly name: string;
  /** The value at a dotted key: asked for the `resilience` namespace, and for what placeholders name. */
  get(key: string): unknown;
}

/** Where a value was written. */
export interface Origin {
  /** Its full key, such as `retry.configs.default.maxAttempts`. */
  readonly key: string;
  /** `file:line`, or a variable. */
  readonly source: string;
}

/** What the sources say about a pattern as a whole. */
export interface PatternSettings {
  /** Ready for the pattern's registry: current option names, valid values. */
  readonly registry: RegistryConfig<Layer>;
  readonly aspectOrder: number;
  readonly tags: Readonly<Record<string, string>>;
  readonly metricsEnabled: boolean;
  /** `management.health.<pattern>s.enabled`, if it is set. */
  readonly healthEnabled: boolean | undefined;
  /** The instances that variables name and no other source lists, in lower case and without separators. */
  readonly onlyInVariables: readonly { readonly name: string; readonly source: string }[];
  /** Where an instance gets an option from, be it through a config. Undefined if no source sets it. */
  originOf(instance: string, option: string): Origin | undefined;
}

/** How the search for settings went. */
export interface Search {
  /** Whether any source says anything about a pattern. */
  readonly found: boolean;
  /** Whether the default files were looked for. */
  readonly usesDefaults: boolean;
  /** The documents that each named file led to, active or not. */
  readonly named: ReadonlyMap<string, readonly Document[]>;
  /** The sources of the values that placeholders have taken so far. */
  readonly used: ReadonlySet<string>;
  /** The notices about imported files that should be there, and could not be read. */
  readonly lostImports: readonly ConfigProblem[];
}

/** Mistakes that were left out with a warning, because their keys may be the application's own. */
export interface Excuses {
  /** Where they are: each a pattern's key, or the full key of an option. */
  readonly scopes: ReadonlySet<string>;
  /** Makes errors of those in the scopes that have proved to be ours. */
  revoke(isOurs: (scope: string) => boolean, problems: Problems): void;
}

/** All the sources, read and bound. */
export interface Configuration {
  readonly patterns: Readonly<Record<PatternKey, PatternSettings>>;
  /** Every file whose change, arrival or removal would change the configuration. */
  readonly files: readonly string[];
  /** The files that were read, lowest precedence first, as messages name them. */
  readonly filesRead: readonly string[];
  readonly profiles: readonly string[];
  readonly search: Search;
  readonly excuses: Excuses;
  /**
   * Reads a value from elsewhere as if a file had it: placeholders are filled in, and names looked up.
   * Undefined if it is blank, or a mistake, which has then been filed under `key`.
   */
  readValue(option: OptionDescription, key: string, written: unknown, problems: Problems): unknown;
  /** Adds the file and line, or the variable, to a problem that a registry found under `retry.instances.x.y`. */
  locate(problem: ConfigProblem): ConfigProblem;
}
