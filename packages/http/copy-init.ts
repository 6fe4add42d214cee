import { isAnyArrayBuffer } from 'node:util/types';
import { hasMethod, isObject, propertyOf } from '../core/index.js';

/** fetch reads these by name, so it finds them on a prototype too, as when a `Request` is given as the options. */
const MEMBERS = `method headers body referrer referrerPolicy mode credentials cache redirect integrity keepalive signal
  window duplex priority dispatcher`.split(/\s+/);

export const isStream = (body: unknown): boolean =>
  ['getReader', 'pipe', 'next', Symbol.asyncIterator].some((method) => hasMethod(body, method));

/** By tag and by constructor, since a value may be of another library's class, which only that library accepts. */
const is = (value: object, tag: string): boolean => propertyOf(value, Symbol.toStringTag) === tag;
const another = <T extends object>(value: T, ...args: unknown[]): T => Reflect.construct(value.constructor, args) as T;

/** An object with a text of its own, such as a URL, as that text. Any other may mean something to another fetch. */
function textOf(value: unknown): unknown {
  if (!isObject(value) || !hasMethod(value, 'toString')) return value;
  const text = (value as { toString(): string }).toString();
  return text === Object.prototype.toString.call(value) ? value : text;
}

const copyField = (value: unknown): unknown => (Array.isArray(value) ? value.map(textOf) : textOf(value));

function copyHeaders(headers: object): unknown {
  if (is(headers, 'Headers')) return another(headers, headers);
  if (Symbol.iterator in headers) return Array.from(headers as Iterable<unknown>, copyField);
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, copyField(value)]));
}

function copyBody(body: object): unknown {
  if (isStream(body)) return body;
  if (Buffer.isBuffer(body)) return Buffer.from(body);
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  if (isAnyArrayBuffer(body)) return body.slice(0);
  if (is(body, 'URLSearchParams')) return another(body, body);
  if (!is(body, 'FormData')) return textOf(body);
  const form = another(body as FormData);
  for (const [name, value] of body as FormData) form.append(name, value);
  return form;
}

/** The options of a fetch as they are now, in the forms that they were given in. What the standard lacks goes along. */
export function copyInit(init: object): RequestInit {
  const copy: Record<string, unknown> = { ...init };
  for (const name of MEMBERS) {
    const value: unknown = name in copy ? undefined : Reflect.get(init, name);
    if (value !== undefined) copy[name] = value;
  }
  if (isObject(copy.headers)) copy.headers = copyHeaders(copy.headers);
  if (isObject(copy.body)) copy.body = copyBody(copy.body);
  return copy;
}
