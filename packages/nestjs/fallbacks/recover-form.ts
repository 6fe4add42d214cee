import type { Member } from '../model/members.js';
import { callerPositions, isSubtype, type Signature } from '../model/signature.js';
import { canHoldError, extendsError, fitErrorFirst, fitWithoutError, ownTypes } from './fit.js';

const ERROR_NAME = /^(err|ex|exc|cause|failure|thrown|throwable)$|(error|exception)$/i;

const ownNames = (signature: Signature): string[] =>
  callerPositions(signature).map((position) => signature.names[position] ?? '');

/** Whether a parameter is named as an error is, and the guarded method's in that place is not. */
function namesAnError({ signature }: Member, guarded: Signature): boolean {
  const theirs = ownNames(guarded);
  return ownNames(signature).some((name, index) => ERROR_NAME.test(name) && !ERROR_NAME.test(theirs[index] ?? ''));
}

/**
 * Whether a `@Recover` method takes only the arguments of the methods that it may serve. The error comes
 * first unless the types say otherwise. Names can only speak against it, because minifiers change them.
 * With `servesAll`, it has to fit each of `guarded`.
 */
export function omitsError(member: Member, guarded: readonly Signature[], servesAll: boolean): boolean {
  const types = ownTypes(member.signature);
  const [first] = types;
  if (types.length === 0 || extendsError(first) || member.recover!.errors.includes(first)) return false;
  const firstArguments = guarded
    .filter((each) => fitWithoutError(member, each) && !namesAnError(member, each))
    .map((each) => ownTypes(each)[0]);
  if (!canHoldError(first)) return firstArguments.length > 0;
  if (servesAll && firstArguments.length < guarded.length) return false;
  // Objects of any class may be thrown, so a class stands for an argument only if a method takes that class.
  if (first) return firstArguments.some((type) => type && isSubtype(type, first));
  return firstArguments.includes(undefined) && !guarded.some((each) => fitErrorFirst(member, each));
}

/** The name of a first parameter that gets the error, if the guarded method has an argument of that name. */
export function firstParameterMeantAsArgument({ signature }: Member, guarded: Signature): string | undefined {
  const [name = ''] = ownNames(signature);
  const [type] = ownTypes(signature);
  const saysError = ERROR_NAME.test(name) || extendsError(type);
  // Minifiers give one-letter names to everything.
  return !saysError && name.length > 1 && ownNames(guarded).includes(name) ? name : undefined;
}
