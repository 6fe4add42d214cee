import { isErrorClass, matchesAny, type ErrorMatcher } from '../../core/index.js';
import type { Member } from '../model/members.js';
import { callerPositions, isPrimitiveType, isSubtype, type ParameterType, type Signature } from '../model/signature.js';
import type { ArgumentSource, Fallback } from '../model/guarded-method.js';

const accepts = (parameter: ParameterType, argument: ParameterType): boolean =>
  !parameter || !argument || isSubtype(argument, parameter);

export const canHoldError = (type: ParameterType): boolean => !isPrimitiveType(type) && type !== Array;

export const extendsError = (type: ParameterType): boolean => type !== undefined && isSubtype(type, Error);

/** The types of a method's parameters, without those that the library fills. */
export function ownTypes(signature: Signature): ParameterType[] {
  return callerPositions(signature).map((position) => signature.parameters[position]);
}

/**
 * Finds the guarded method's arguments that `wanted` stands for: all of them, or just the first few.
 * A fallback may repeat the method's `@Signal()` and `@Attempt()` parameters or leave them out.
 */
function argumentSources(
  wanted: readonly ParameterType[],
  guarded: Signature,
  all: boolean,
): ArgumentSource[] | undefined {
  const positions = [callerPositions(guarded), [...guarded.parameters.keys()]].find(
    (each) =>
      (all ? wanted.length === each.length : wanted.length <= each.length) &&
      wanted.every((type, i) => accepts(type, guarded.parameters[each[i]!])),
  );
  return positions?.slice(0, wanted.length).map((position) => guarded.injections.get(position) ?? position);
}

function errorsOf({ recover }: Member, errorType: ParameterType): readonly ErrorMatcher[] {
  if (recover?.anyError) return [];
  const listed = (recover?.errors ?? []) as readonly ErrorMatcher[];
  return listed.length > 0 || !isErrorClass(errorType) ? listed : [errorType];
}

function fitted(member: Member, own: ArgumentSource[], errorType: ParameterType, named: boolean): Fallback {
  const sources = [...own];
  for (const [position, injection] of [...member.signature.injections].sort(([a], [b]) => a - b)) {
    sources.splice(position, 0, injection);
  }
  const takesError = own.includes('error');
  const errors = errorsOf(member, errorType);
  return { member, errors, sources, length: own.length - Number(takesError), named, takesError };
}

/** Finds the guarded method's leading arguments for `wanted`, the last of which may be a rest parameter. */
function leadingSources(
  wanted: readonly ParameterType[],
  rest: boolean,
  guarded: Signature,
): ArgumentSource[] | undefined {
  const sources = argumentSources(rest ? wanted.slice(0, -1) : wanted, guarded, false);
  if (!sources || !rest) return sources;
  return [...sources, { restFrom: (callerPositions(guarded)[sources.length - 1] ?? -1) + 1 }];
}

/** Fits a method that takes `(error, ...leading arguments)`, or nothing. */
export function fitErrorFirst(member: Member, guarded: Signature, named = false): Fallback | undefined {
  const types = ownTypes(member.signature);
  const [errorType, ...wanted] = types;
  const sources = leadingSources(wanted, member.signature.rest, guarded);
  if (!sources || !canHoldError(errorType)) return undefined;
  const fallback = fitted(member, ['error', ...sources], errorType, named);
  // One with no parameters ranks last, unless its errors or its being named give it a place.
  return { ...fallback, takesError: types.length > 0 || named || fallback.errors.length > 0 };
}

/** Fits a method that takes the leading arguments alone. */
export function fitWithoutError(member: Member, guarded: Signature, named = false): Fallback | undefined {
  const sources = leadingSources(ownTypes(member.signature), member.signature.rest, guarded);
  return sources && fitted(member, sources, undefined, named);
}

/**
 * A class that is an argument may be thrown as well, as a `Response` may. This fits a method that takes
 * the arguments alone to the failures that are objects of its first parameter's class.
 */
export function fitThrownArgument(member: Member, guarded: Signature, named: boolean): Fallback | undefined {
  const [type] = ownTypes(member.signature);
  const fallback = fitErrorFirst(member, guarded, named);
  if (!fallback || !isErrorClass(type)) return undefined;
  const listed = errorsOf(member, undefined);
  const both = (error: unknown): boolean => matchesAny(error, [type]) && matchesAny(error, listed);
  return { ...fallback, errors: [listed.length > 0 ? both : type] };
}

/** Whether a method that is both named in `fallbackMethod` and marked `@Recover` has its error last. */
export function hasErrorLast({ signature }: Member): boolean {
  const types = ownTypes(signature);
  if (types.length <= 1 || extendsError(types[0])) return false;
  return canHoldError(types[0]) ? extendsError(types.at(-1)) : canHoldError(types.at(-1));
}

/**
 * A fallback with no decorator has no types to check, but a last parameter that is named like one of the
 * method's own gives a mistake away. Minifiers give one-letter names to everything.
 */
export function errorParameterMeantAsArgument({ signature }: Member, guarded: Signature): string | undefined {
  const name = signature.names.at(-1) ?? '';
  return !signature.hasMetadata && name.length > 1 && !/err|exception/i.test(name) && guarded.names.includes(name)
    ? name
    : undefined;
}

/** Fits a method that takes `(...arguments, error)` or `(error)`. */
export function fitErrorLast(member: Member, guarded: Signature): Fallback | undefined {
  const types = ownTypes(member.signature);
  if (member.signature.rest) {
    const fixed = callerPositions(guarded);
    const all = guarded.rest ? [...fixed.slice(0, -1), { restFrom: fixed.at(-1)! }] : fixed;
    return fitted(member, [...all, 'error'], undefined, true);
  }
  const sources = types.length <= 1 ? [] : argumentSources(types.slice(0, -1), guarded, true);
  return sources && canHoldError(types.at(-1)) ? fitted(member, [...sources, 'error'], types.at(-1), true) : undefined;
}
