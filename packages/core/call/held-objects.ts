import { isObject } from '../errors/text.js';

/** An options object, a list in it, and that list's items: `{ attachments: [{ content }] }`. */
const DEEPEST = 3;
/** These bound what a call with a large argument pays. Every argument itself is looked into, whatever came before. */
const MOST_FIELDS = 64;
const MOST_OPENED = 16;

/** What to make of an object: a find, `null` to pass over all that it holds, or undefined to look inside. */
export type Picker<T> = (value: object, depth: number) => T | null | undefined;

class Search<T> {
  found: T[] | undefined = undefined;
  private opened = 0;

  constructor(private readonly pick: Picker<T>) {}

  visit(value: object, depth: number): void {
    try {
      const picked = this.pick(value, depth);
      if (picked) (this.found ??= []).push(picked);
      else if (picked === undefined && (depth === 0 || (depth < DEEPEST && this.opened++ < MOST_OPENED))) {
        this.open(value as Record<string, unknown>, depth + 1);
      }
    } catch {
      // A proxy that throws is the method's business.
    }
  }

  private open(value: Record<string, unknown>, depth: number): void {
    if (ArrayBuffer.isView(value)) return;
    let left = MOST_FIELDS;
    if (Array.isArray(value)) {
      for (let i = 0; i < value.length && i < left; i++) if (isObject(value[i])) this.visit(value[i] as object, depth);
      return;
    }
    for (const key in value) {
      // Getters may do work, as an ORM's lazy relations do, so none is run.
      const own = left-- > 0 && Object.getOwnPropertyDescriptor(value, key);
      if (!own) return;
      const field: unknown = own.value;
      if (isObject(field)) this.visit(field, depth);
    }
  }
}

/** What `pick` finds among `values` and the objects that they hold. Primitives cost no allocation. */
export function findHeld<T>(values: readonly unknown[], pick: Picker<T>): readonly T[] | undefined {
  let search: Search<T> | undefined;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (isObject(value)) (search ??= new Search(pick)).visit(value, 0);
  }
  return search?.found;
}
