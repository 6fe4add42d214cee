import { patterns, type Layer, type PatternKey } from '../../core/index.js';

export type MethodKey = string | symbol;

/** One policy decorator as it was written. Its values are checked at start-up, along with everything else. */
export interface PolicyUse {
  readonly pattern: PatternKey;
  readonly name: unknown;
  readonly fallbackMethods: readonly unknown[];
  readonly recover: readonly unknown[];
  readonly key: unknown;
  readonly listeners: unknown;
  /** The rest, which describes the instance and not the method. */
  readonly options: Layer;
}

export interface RecoverAnnotation {
  readonly errors: readonly unknown[];
  /** It lists `'any'`, so neither the rest of the list nor its parameter's type limits it. */
  readonly anyError: boolean;
  readonly for: readonly unknown[];
  readonly unknownKeys: readonly string[];
}

export type Injection = 'Signal' | 'Attempt';

export interface MethodAnnotations {
  readonly uses: PolicyUse[];
  readonly injections: Map<number, Injection>;
  recover?: RecoverAnnotation;
}

/** What the decorators of one class say, without what it inherits. */
class ClassAnnotations {
  readonly classUses: PolicyUse[] = [];
  readonly methods = new Map<MethodKey, MethodAnnotations>();

  method(key: MethodKey): MethodAnnotations {
    let method = this.methods.get(key);
    if (!method) this.methods.set(key, (method = { uses: [], injections: new Map() }));
    return method;
  }
}

const byPrototype = new WeakMap<object, ClassAnnotations>();

export function annotate(prototype: object): ClassAnnotations {
  let annotations = byPrototype.get(prototype);
  if (!annotations) byPrototype.set(prototype, (annotations = new ClassAnnotations()));
  return annotations;
}

/** A prototype and those above it, nearest first, without the root that every object has. */
export function lineage(prototype: object): object[] {
  const parent = Object.getPrototypeOf(prototype) as object | null;
  return parent === null || prototype === Function.prototype ? [] : [prototype, ...lineage(parent)];
}

/** The annotations of a class and its ancestors, furthest first. */
export function annotationsOf(prototype: object): ClassAnnotations[] {
  return lineage(prototype)
    .flatMap((each) => byPrototype.get(each) ?? [])
    .reverse();
}

/** The decorators that are not called what their pattern is. */
const OWN_NAMES: Partial<Record<PatternKey, string>> = { retry: 'Retryable', cache: 'Cached' };

export function decoratorName(pattern: PatternKey): string {
  return `@${OWN_NAMES[pattern] ?? patterns[pattern].pattern.title}`;
}
