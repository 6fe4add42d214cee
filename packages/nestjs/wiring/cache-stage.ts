import { gapIn, gapInKey, givenKey, keyOfArguments, parameterList, Problems, spellingsOf } from '../../core/index.js';
import type { EntryAddress, Cache, Call, CallFrame, ParameterDefault, Stage } from '../../core/index.js';
import type { BoundMethod } from '../calls/bound-method.js';
import type { Provenance } from '../calls/provenance.js';
import { ownTypes } from '../fallbacks/fit.js';
import { logger } from '../logging/logger.js';
import type { PolicyUse } from '../model/annotations.js';
import type { GuardedMethod } from '../model/guarded-method.js';
import type { Member } from '../model/members.js';
import { callerDefaults, isPrimitiveType, type Method, type Signature } from '../model/signature.js';
import type { Usage } from './declarations.js';

type Keyspace = EntryAddress['keyspace'];

const PER_REQUEST =
  'is made for each request, so its arguments may not say whose data it returns; give @Cached a key that does, as in key(this: Orders, id: number) { return [this.request.user.id, id]; }';

/** On a class, `@Cached` passes over generators. */
export const suits = ({ pattern }: PolicyUse, { signature }: Member): boolean =>
  pattern !== 'cache' || signature.returns !== 'iterable';

/** The mistakes that a method's signature shows. */
export function checkCached(member: Member, uses: readonly PolicyUse[], { errors, notices }: Problems): void {
  const use = uses.find(({ pattern }) => pattern === 'cache');
  if (!use) return;
  const fail = (message: string): unknown => errors.push({ key: member.label, message: `@Cached ${message}` });
  if (!suits(use, member)) fail('cannot share a generator, which can be read only once; return a list');
  if (use.key === undefined && ownTypes(member.signature).some((type) => type && !isPrimitiveType(type)))
    fail('cannot make a key of an object argument; add a key, as in key: (user: User) => user.id');
  for (const each of member.signature.defaults) {
    const doubt = doubtAbout(each, use.key);
    if (doubt) notices.push({ key: member.label, message: `@Cached cannot see the default of ${each.name}, ${doubt}` });
  }
}

function doubtAbout({ kind, position }: ParameterDefault, key: unknown): string | undefined {
  if (typeof key === 'function') {
    const repeated = parameterList(key).initializers[position] !== undefined;
    return kind === 'computed' && !repeated
      ? 'and its key gets undefined for it, so calls with different defaults may share an entry; repeat the default in the key'
      : undefined;
  }
  if (kind === 'literal') return undefined;
  const calls = kind === 'computed' ? 'are not cached' : 'share an entry, as is right for a constant';
  return `so calls that leave it out ${calls}, and invalidateCached() without it drops all the method's entries; pass it, or give a key that repeats the default`;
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
export function keyspaceOf(provenance: Provenance, method: GuardedMethod, body: object = method): Keyspace {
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
function addressIn(
  { method, use }: Usage,
  provenance: Provenance,
  { self, args }: Pick<Call, 'self' | 'args'>,
  overridden?: Method,
): EntryAddress {
  const { label, signature } = method.member;
  const keyspace = keyspaceOf(provenance, method, overridden);
  if (use.key) {
    const key: unknown = Reflect.apply(use.key as Method, self, args);
    const gap = gapInKey(key);
    return { keyspace, key: givenKey(key, label), gap: gap && `goes to ${label} and ${gap}` };
  }
  if (provenance.perRequest) throw new TypeError(`The object of ${label} ${PER_REQUEST}`);
  const gap = gapIn(args, overridden ? callerDefaults([overridden], signature.injections) : signature.defaults);
  const key = keyOfArguments(callerArguments(signature, args), label);
  return { keyspace, key, gap: gap && `goes to ${label} and ${gap}` };
}

/** The addresses of the other calls that mean the same as this one, or undefined if they cannot be told. */
function synonymsOf(
  usage: Usage,
  provenance: Provenance,
  { self, args }: Pick<Call, 'self' | 'args'>,
): EntryAddress[] | undefined {
  const { defaults, rest } = usage.method.member.signature;
  // A key is trusted with the defaults that only its author knows.
  const unseen = usage.use.key ? defaults.filter(({ kind }) => kind === 'literal') : defaults;
  if (rest && !usage.use.key && unseen.length > 0) return undefined;
  return spellingsOf(args, unseen)
    ?.slice(1)
    .flatMap((spelling) => {
      try {
        return addressIn(usage, provenance, { self, args: spelling });
      } catch {
        // Such a call fails in the same way, and so has no entry.
        return [];
      }
    });
}

/** Drops the entries of all calls that mean the same as this one. In doubt, that is all that the method has. */
export async function invalidateCall(
  usage: Usage,
  cache: Cache,
  provenance: Provenance,
  call: Pick<Call, 'self' | 'args'>,
): Promise<boolean> {
  const address = addressIn(usage, provenance, call);
  if (address.gap) cache.adviseOfGap(address.gap);
  const synonyms = address.gap ? undefined : synonymsOf(usage, provenance, call);
  const byKey = new Map([address, ...(synonyms ?? [])].map((each) => [each.key, each]));
  const confirmations = [cache.invalidateAt([...byKey.values()])];
  if (!synonyms) confirmations.push(cache.invalidateAllIn(address.keyspace));
  return (await Promise.all(confirmations)).every(Boolean);
}

/** A cache's layer on one method, which keeps the entries of each method and each object apart. */
export function cacheStage(usage: Usage, cache: Cache): Stage {
  const locate = (call: Call<CallFrame>): EntryAddress => {
    const { source, overridden, original } = call.callee as BoundMethod;
    return addressIn(usage, source.provenanceOf(call.self), call, overridden ? original : undefined);
  };
  return { run: (frame, next) => cache.run(frame, next, locate) };
}
