import type { Problems } from '../../core/index.js';
import type { Injection } from '../model/annotations.js';
import type { Member } from '../model/members.js';

/** What each decorator's parameter receives, and the classes that it may be declared as. */
const RECEIVES: Record<Injection, { readonly what: string; readonly classes: readonly string[] }> = {
  Signal: { what: 'an AbortSignal; declare it as AbortSignal', classes: ['AbortSignal', 'EventTarget'] },
  Attempt: { what: 'a CallContext; declare it as CallContext, and read its retryCount or signal', classes: [] },
};

/** What the compiler emits for interfaces, unions and the like. */
const UNTOLD: readonly unknown[] = [Object, Function];

/** Says how a parameter's type in the metadata differs from what it receives, if it shows that it does. */
export function mismatchOf(injection: Injection, type: unknown): string | undefined {
  const { what, classes } = RECEIVES[injection];
  if (typeof type !== 'function' || UNTOLD.includes(type) || classes.includes(type.name)) return undefined;
  return `is declared as ${type.name}, but receives ${what}`;
}

/** Tells of each parameter that the library fills with something other than what its type says. */
export function checkInjections({ label, signature }: Member, { notices }: Problems): void {
  for (const [position, injection] of signature.injections) {
    const mismatch = mismatchOf(injection, signature.parameters[position]);
    if (mismatch === undefined) continue;
    const parameter = signature.names[position] || position + 1;
    notices.push({ key: label, message: `the @${injection}() parameter ${parameter} ${mismatch}` });
  }
}
