import { types } from 'node:util';
import { isObservable, Observable } from 'rxjs';
import { defaultsOf, hasMethod, parameterList, type ParameterDefault } from '../../core/index.js';
import type { Injection, MethodKey } from './annotations.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;
export type ReturnKind = 'promise' | 'observable' | 'iterable';
type Constructor = abstract new (...args: never[]) => unknown;

/** A parameter's class, or undefined where the metadata cannot tell. */
export type ParameterType = Constructor | undefined;

export interface Signature {
  readonly parameters: readonly ParameterType[];
  /** Without leading underscores; empty for a destructured or rest parameter. */
  readonly names: readonly string[];
  readonly defaults: readonly ParameterDefault[];
  readonly hasMetadata: boolean;
  /** The last parameter takes any number of arguments. */
  readonly rest: boolean;
  /** Parameters that the library fills, by position. */
  readonly injections: ReadonlyMap<number, Injection>;
  readonly generator: boolean;
  /** Undefined when the metadata cannot tell. */
  readonly returns: ReturnKind | 'synchronous' | undefined;
}

/** `Object` and `Function` are what the compiler emits for interfaces, unions and the like. */
const known = (type: unknown): ParameterType =>
  typeof type === 'function' && type !== Object && type !== Function ? (type as Constructor) : undefined;

export const isPrimitiveType = (type: unknown): boolean =>
  [String, Number, Boolean, BigInt, Symbol].includes(type as never);

export const isSubtype = (type: Constructor, parent: Constructor): boolean =>
  type === parent || type.prototype instanceof parent;

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  hasMethod(value, Symbol.asyncIterator) && !hasMethod(value, 'then');

/** What an `async *` method returns. Streams are iterable too, but their callers need the stream itself. */
export const isAsyncGenerator = (value: unknown): value is AsyncGenerator<unknown> =>
  isAsyncIterable(value) && hasMethod(value, 'next');

/** The kind of method that returns `result`. */
export function kindOf(result: unknown): ReturnKind {
  if (isObservable(result)) return 'observable';
  return isAsyncGenerator(result) ? 'iterable' : 'promise';
}

const isFunctionExpression = (fn: Method): boolean =>
  /^(async\s+)?function\b/.test(Function.prototype.toString.call(fn));

function returnKindOf(fn: Method, type: ParameterType): Signature['returns'] {
  if (types.isGeneratorFunction(fn)) return types.isAsyncFunction(fn) ? 'iterable' : 'synchronous';
  if (types.isAsyncFunction(fn) || type?.name === 'Promise') return 'promise';
  if (!type) return undefined;
  if (type.name === 'Observable' || isSubtype(type, Observable)) return 'observable';
  return typeof (type.prototype as { then?: unknown } | undefined)?.then === 'function' ? 'promise' : 'synchronous';
}

/**
 * The defaults of the parameters that callers fill. `versions` are a method and those that it overrides, whose
 * defaults count for as long as each calls the next.
 */
export function callerDefaults(versions: readonly Method[], injections: Signature['injections']): ParameterDefault[] {
  const found = new Map<number, ParameterDefault>();
  for (const fn of versions) {
    for (const each of defaultsOf(fn))
      if (!injections.has(each.position) && !found.has(each.position)) found.set(each.position, each);
    if (versions.length === 1 || !/\bsuper\b/.test(Function.prototype.toString.call(fn))) break;
  }
  return [...found.values()];
}

/** `fn` is the method as it was written, without wrappers, and so are those that it has `overridden`, nearest first. */
export function signatureOf(
  prototype: object,
  key: MethodKey,
  fn: Method,
  injections: Signature['injections'],
  overridden: readonly Method[],
): Signature {
  const declared = Reflect.getMetadata('design:paramtypes', prototype, key) as unknown[] | undefined;
  const { count, rest, names } = parameterList(fn);
  return {
    parameters: declared?.map(known) ?? Array.from({ length: count }, () => undefined),
    names,
    defaults: callerDefaults([fn, ...overridden], injections),
    hasMetadata: declared !== undefined,
    // Another library's wrapper takes `...args` whatever the method does.
    rest: rest && (declared === undefined || !isFunctionExpression(fn)),
    injections,
    generator: types.isGeneratorFunction(fn),
    returns: returnKindOf(fn, known(Reflect.getMetadata('design:returntype', prototype, key))),
  };
}

/** The positions of the parameters that callers fill. */
export function callerPositions({ parameters, injections }: Signature): number[] {
  return [...parameters.keys()].filter((position) => !injections.has(position));
}
