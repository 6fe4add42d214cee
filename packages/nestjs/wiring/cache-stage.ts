import { givenKey, keyOfArguments, Problems } from '../../core/index.js';
import type { EntryAddress, Cache, Call, CallFrame, Stage } from '../../core/index.js';
import type { BoundMethod } from '../calls/bound-method.js';
import type { Provenance } from '../calls/provenance.js';
import { ownTypes } from '../fallbacks/fit.js';
import { logger } from '../logging/logger.js';
import type { PolicyUse } from '../model/annotations.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import type { Member } from '../model/members.js';
import { isPrimitiveType, type Signature } from '../model/signature.js';
import type { Usage } from './declarations.js';

type Keyspace = EntryAddress['keyspace'];

const PER_REQUEST =
  'is made for each request, so its arguments may not say whose data it returns; give @Cached a key that does, as in key(this: Orders, id: number) { return [this.request.user.id, id]; }';

/** On a class, `@Cached` passes over generators. */
export const suits = ({ pattern }: PolicyUse, { signature }: Member): boolean =>
  pattern !== 'cache' || signature.returns !== 'iterable';

/** The mistakes that a method's signature shows. */
export function checkCached(member: Member, uses: readonly PolicyUse[], { errors }: Problems): void {
  const use = uses.find(({ pattern }) => pattern === 'cache');
  if (!use) return;
  const fail = (message: string): unknown => errors.push({ key: member.label, message: `@Cached ${message}` });
  if (!suits(use, member)) fail('cannot share a generator, which can be read only once; return a list');
  if (use.key === undefined && ownTypes(member.signature).some((type) => type && !isPrimitiveType(type)))
    fail('cannot make a key of an object argument; add a key, as in key: (user: User) => user.id');
}

/** Throws if one of these methods, whose objects each serve a request, is cached without a key. */
export function checkPerRequest(methods: readonly GuardedMethod[]): void {
  const problems = new Problems();
  for (const { member, uses } of new Set(methods)) {
    if (uses.some(({ pattern, key }) => pattern === 'cache' && key === undefined))
      problems.errors.push({ key: member.label, message: `its object ${PER_REQUEST}` });
  }
  problems.settle(logger);
}

const keyspaces = new WeakMap<Provenance, Map<object, Keyspace>>();
const warnedOfUntraced = new WeakSet<GuardedMethod>();

/** `body` tells apart what an override calls through `super`. */
function keyspaceOf(provenance: Provenance, method: GuardedMethod, body: object): Keyspace {
  const { key, label } = method.member;
  let known = keyspaces.get(provenance);
  if (!known) keyspaces.set(provenance, (known = new Map<object, Keyspace>()));
  let keyspace = known.get(body);
  if (!keyspace) {
    keyspace =
      provenance.name !== undefined && body === method
        ? { name: JSON.stringify([provenance.name, String(key)]) }
        : { nameless: `the object of ${label}; provide it under a token of its own, in a scope that is not transient` };
    known.set(body, keyspace);
    if (provenance.untraced && !warnedOfUntraced.has(method)) {
      warnedOfUntraced.add(method);
      logger.warn(
        `${label} shares no cached values between requests, because several providers make its class for each request ` +
          'and may set it up differently. Provide it once, or give each provider a subclass.',
      );
    }
  }
  return keyspace;
}

/** Leaving out an optional argument is the same as passing `undefined`, unless the method can count its arguments. */
function callerArguments({ injections, rest }: Signature, args: readonly unknown[]): readonly unknown[] {
  const own = injections.size === 0 ? args : args.filter((_, position) => !injections.has(position));
  let length = own.length;
  while (!rest && length > 0 && own[length - 1] === undefined) length--;
  return length === own.length ? own : own.slice(0, length);
}

/** Where a call of a cached method has its entry. It throws if the call can have none. */
export function addressIn(
  { method, use }: Usage,
  provenance: Provenance,
  { self, args }: Pick<Call, 'self' | 'args'>,
  body: object = method,
): EntryAddress {
  const { label, signature } = method.member;
  const keyOf = use.key as ((...args: unknown[]) => unknown) | undefined;
  if (!keyOf && provenance.perRequest) throw new TypeError(`The object of ${label} ${PER_REQUEST}`);
  const key = keyOf
    ? givenKey(Reflect.apply(keyOf, self, args), label)
    : keyOfArguments(callerArguments(signature, args), label);
  return { keyspace: keyspaceOf(provenance, method, body), key };
}

/** A cache's layer on one method, which keeps the entries of each method and each object apart. */
export function cacheStage(usage: Usage, cache: Cache): Stage {
  const locate = (call: Call<CallFrame>): EntryAddress => {
    const { source, overridden, original } = call.callee as BoundMethod;
    return addressIn(usage, source.provenanceOf(call.self), call, overridden ? original : usage.method);
  };
  return { run: (frame, next) => cache.run(frame, next, locate) };
}
