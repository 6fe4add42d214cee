interface Described {
  /** One or two sentences, for the reference table and the JSON Schema. */
  readonly description: string;
  /** In resolved form: durations in milliseconds. */
  readonly default?: unknown;
  /** Code may give a function instead of the value, which is read at each call. */
  readonly perCall?: boolean;
  /** A value that it cannot take is passed over in silence, because programs may give anything here. */
  readonly lenient?: boolean;
}

export interface NumberOption extends Described {
  readonly type: 'integer' | 'number' | 'duration';
  /** Bounds: `min` and `max` include their value, `above` and `below` do not. */
  readonly min?: number;
  readonly max?: number;
  readonly above?: number;
  readonly below?: number;
  /** Also takes `Infinity` or `'unlimited'`. */
  readonly unlimited?: boolean;
}

export interface PlainOption extends Described {
  /** `errors` is a list of error matchers. Files give a `function` by the name it is registered under. */
  readonly type: 'boolean' | 'string' | 'errors' | 'function';
  /** A function whose answer is awaited. Any other may not be async: its promise would pass for a yes. */
  readonly awaited?: boolean;
  /** A `string` that code may also give as a number. */
  readonly numeric?: boolean;
}

export interface EnumOption extends Described {
  readonly type: 'enum';
  readonly values: readonly string[];
  /** What it takes besides those, for another library's option of the same name. The reference leaves it out. */
  readonly otherwise?: NumberOption;
}

/** Options of their own under one key, inherited field by field. */
export interface GroupOption extends Described {
  readonly type: 'group';
  readonly fields: OptionTable;
  /** A ready-made object that code may give instead of the fields. */
  readonly instanceOf?: abstract new (...args: never[]) => unknown;
}

/** A value that only code can give. */
export interface CodeOption extends Described {
  readonly type: 'code';
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export type OptionDescription = NumberOption | PlainOption | EnumOption | GroupOption | CodeOption;
export type OptionTable = Readonly<Record<string, OptionDescription>>;

/** The options from one source, validated and under their current names. */
export type Layer = Readonly<Record<string, unknown>>;

/** Another library's word for an option. It is no option itself: layers hold what it translates to. */
export interface Translation {
  /** What the word takes. */
  readonly option: OptionDescription;
  /** The options that say the same, by dotted key. Where one of them stands beside the word, it wins. */
  readonly sameAs: readonly string[];
  /** From a valid value in resolved form, to options in resolved form. */
  translate(value: unknown): Layer;
}

/** A finding about the option at `key`, which is dotted inside a group. */
export interface OptionFinding {
  readonly key: string;
  readonly message: string;
}

export interface Findings {
  readonly errors: OptionFinding[];
  readonly warnings: OptionFinding[];
  /** Warnings that never make `strict` fail. Absent where nobody would read them. */
  readonly notices?: OptionFinding[];
}

/** A pattern's options, described once. Validation, binding, the JSON Schema and the docs all read this. */
export interface OptionsDescription<Config = object> {
  /** The class name, as messages show it. */
  readonly title: string;
  readonly options: OptionTable;
  /** Names that are still honoured, with a warning: the options each one sets, and any fixed values it implies. */
  readonly oldNames?: Readonly<Record<string, { readonly sets: readonly string[]; readonly implies?: Layer }>>;
  /** Other words for options, which are taken without a warning. */
  readonly translations?: Readonly<Record<string, Translation>>;
  /** Accepted and ignored: they only mean something on a JVM. */
  readonly jvmOnly?: readonly string[];
  /** Values that follow from a layer's own, where it does not set them. `undefined` drops an inherited value. */
  implied?(layer: Layer): Layer;
  /** Defaults that depend on other options. */
  derived?(config: Config, given: Layer): Partial<Config>;
  /** Checks options against each other. `given` has only the values that some layer set. */
  check?(config: Config, given: Layer, findings: Findings): void;
}
