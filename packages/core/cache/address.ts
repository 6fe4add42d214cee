import type { CallFrame } from '../call/call-frame.js';
import type { Call } from '../call/call.js';
import { keyText } from '../call/key-text.js';
import { describeValue } from '../errors/text.js';
import { defaultsOf, gapIn } from './parameter-defaults.js';

type KeyPart = string | number | bigint | boolean | null | undefined;

/** Names an entry. Its type counts, so `1` is not `'1'`. A list of one is the same key as its item. */
export type CacheKey = NonNullable<KeyPart> | readonly KeyPart[];

/** The entries among which a key is unique, such as those of one method of one object. Told apart by identity. */
export interface Keyspace {
  /** The same in every replica and after a restart. Without one, the entries stay in this process. */
  readonly name?: string | undefined;
  /** Why it has no name, and how to give it one. */
  readonly nameless?: string;
}

export interface EntryAddress {
  readonly keyspace: Keyspace;
  readonly key: string;
  /** What the key leaves out, if it does, and the fix. It follows "a call that". Such a call is not cached. */
  readonly gap?: string | undefined;
}

/** The keyspace of keys that are given to `execute` and `decorate`. */
export const WHOLE_CACHE: Keyspace = { name: '' };

/** Each type has a form that no other has, and a comma inside text is inside quotes. */
function partText(part: unknown): string | undefined {
  if (typeof part === 'string') return JSON.stringify(part);
  if (typeof part === 'number') return Object.is(part, -0) ? '-0' : String(part);
  if (typeof part === 'bigint') return `${part}n`;
  return typeof part === 'boolean' || part === null || part === undefined ? String(part) : undefined;
}

function joined(parts: readonly unknown[], complaint: (culprit: string) => string): string {
  let text = '';
  for (let i = 0; i < parts.length; i++) {
    const part = partText(parts[i]);
    if (part === undefined) throw new TypeError(complaint(describeValue(parts[i])));
    text = i === 0 ? part : `${text},${part}`;
  }
  return keyText(text, '');
}

/** A missing key is refused, because `key: (user) => user.id` must not put all users without an id together. */
export function givenKey(key: unknown, owner: string): string {
  const complaint = (culprit: string): string =>
    `${owner} needs a key that is text, a number, a boolean or a list of those, but got ${culprit}.`;
  if (key === undefined || key === null) throw new TypeError(complaint(String(key)));
  return joined(Array.isArray(key) ? key : [key], complaint);
}

const isMissing = (part: unknown): boolean => part === undefined || Number.isNaN(part);

/** A misspelt field gives `undefined` for every user, and `Number()` makes `NaN` of that. */
export const gapInKey = (key: unknown): string | undefined =>
  (Array.isArray(key) ? key.findIndex(isMissing) >= 0 : isMissing(key))
    ? 'has undefined or NaN in its key, which could stand for anybody. Check the names of the fields, and write `part ?? null` for a part that may really be absent'
    : undefined;

export function keyOfArguments(args: readonly unknown[], owner: string): string {
  return joined(
    args,
    (culprit) =>
      `${owner} cannot make a cache key of ${culprit} among the arguments; add a key, as in key: (user: User) => user.id.`,
  );
}

const functionKeyspaces = new WeakMap<object, WeakMap<object, Keyspace>>();

function keyspaceOf(fn: object, self: unknown): Keyspace {
  const holder = self === undefined || self === null ? fn : (Object(self) as object);
  let keyspaces = functionKeyspaces.get(fn);
  if (!keyspaces) functionKeyspaces.set(fn, (keyspaces = new WeakMap()));
  let keyspace = keyspaces.get(holder);
  if (!keyspace)
    keyspaces.set(holder, (keyspace = { nameless: 'a function that was decorated without a key; give it one' }));
  return keyspace;
}

/** Where a call of `execute`, or of a function from `decorate`, has its entry. */
export function addressOf({ key, callee, self, args }: Call<CallFrame>, owner: string): EntryAddress {
  if (key !== undefined || typeof callee !== 'function')
    return { keyspace: WHOLE_CACHE, key: givenKey(key, owner), gap: gapInKey(key) };
  return { keyspace: keyspaceOf(callee, self), key: keyOfArguments(args, owner), gap: gapIn(args, defaultsOf(callee)) };
}
