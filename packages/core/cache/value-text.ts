import { types } from 'node:util';
import { describeValue, printable, propertyOf } from '../errors/text.js';

/** Deeper than any answer of an API, and far short of the stack's end. A cycle is caught by this too. */
const DEEPEST = 100;

type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

const refuse = (what: string): never => {
  throw new TypeError(`it holds ${what}, which would not come back as it is`);
};

/** By name and depth, since a test runner's realm has an `Object` and a `Date` of its own. */
function builtInOf(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const parent = prototype && (Object.getPrototypeOf(prototype) as object | null);
  const name = prototype ? String(propertyOf(propertyOf(prototype, 'constructor'), 'name')) : 'Object';
  const direct = name === 'Object' ? !parent : parent && Object.getPrototypeOf(parent) === null;
  const real = Array.isArray(value) || types.isDate(value) || types.isMap(value) || types.isSet(value);
  if (direct && (real || name === 'Object')) return name;
  if (types.isUint8Array(value) && (name === 'Buffer' || name === 'Uint8Array')) return name;
  return refuse(`an object of the class ${printable(name)}`);
}

/**
 * A value as JSON. Whatever JSON lacks is a list that begins with its type, and so is a list itself.
 * It throws for what would come back as something else: an entity without its class has lost its `@Exclude()`.
 */
export function encodeValue(value: unknown, depth = 0): Json {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (Object.is(value, -0)) return ['number', '-0'];
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value !== 'object') return refuse(describeValue(value));
  if (depth > DEEPEST) return refuse(`a cycle, or more than ${DEEPEST} levels`);
  const inner = (each: unknown): Json => encodeValue(each, depth + 1);
  const type = builtInOf(value);
  switch (type) {
    case 'Object':
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, inner(each)]));
    case 'Date':
      return [type, inner((value as Date).getTime())];
    case 'Buffer':
    case 'Uint8Array':
      return [type, Buffer.from(value as Uint8Array).toString('base64')];
    default:
      return [type, ...Array.from(value as Iterable<unknown>, inner)];
  }
}

/** Throws for anything that {@link encodeValue} did not make. */
export function decodeValue(json: unknown): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (!Array.isArray(json))
    return Object.fromEntries(Object.entries(json).map(([key, each]) => [key, decodeValue(each)]));
  const items = json.slice(1).map(decodeValue);
  const first = items[0] as string;
  switch (json[0]) {
    case 'Array':
      return items;
    case 'undefined':
      return undefined;
    case 'bigint':
      return BigInt(first);
    case 'number':
      return Number(first);
    case 'Date':
      return new Date(first);
    case 'Map':
      return new Map(items as [unknown, unknown][]);
    case 'Set':
      return new Set(items);
    case 'Buffer':
      return Buffer.from(first, 'base64');
    case 'Uint8Array':
      return new Uint8Array(Buffer.from(first, 'base64'));
    default:
      throw new TypeError('Unknown type');
  }
}
