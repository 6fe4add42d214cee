const LONGEST = 200;

/** Makes outside text safe for one line of a log or message: cut short, control characters escaped. */
export function printable(text: string, longest = LONGEST): string {
  const cut = text.length > longest ? `${text.slice(0, longest)}…` : text;
  return cut.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function quote(text: string): string {
  return `'${printable(text)}'`;
}

/** Names a value in a message. The insides of objects are never shown: they may hold secrets. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** `Class: message` for an error, and something sensible for whatever else was thrown. */
export function describeError(error: unknown): string {
  const message = propertyOf(error, 'message');
  if (typeof message !== 'string') return typeof error === 'string' ? printable(error) : describeValue(error);
  const name = propertyOf(error, 'name');
  const kind = name === 'Error' || !name ? propertyOf(propertyOf(error, 'constructor'), 'name') : name;
  return printable(`${typeof kind === 'string' && kind ? kind : 'Error'}: ${message}`);
}

/** {@link describeError}, and the place where it was thrown. */
export function describeBug(error: unknown): string {
  const frame = /^\s+at .*/m.exec(String(propertyOf(error, 'stack')))?.[0].trim();
  return describeError(error) + (frame ? ` ${printable(frame)}` : '');
}

/** Reads a property of something thrown, which may be a primitive or have getters that throw. */
export function propertyOf(value: unknown, key: string | symbol): unknown {
  try {
    return (value as Record<string | symbol, unknown> | null | undefined)?.[key];
  } catch {
    return undefined;
  }
}

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export function hasMethod(value: unknown, key: string | symbol): boolean {
  return typeof propertyOf(value, key) === 'function';
}

/** The first items of a list on something thrown; none if it is no list, or cannot be read. */
export function itemsOf(list: unknown, most: number): unknown[] {
  try {
    return Array.isArray(list) ? Array.from({ length: Math.min(list.length, most) }, (_, i): unknown => list[i]) : [];
  } catch {
    return [];
  }
}
