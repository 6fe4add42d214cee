import { classNamesOf } from '../errors/classes.js';
import { propertyOf } from '../errors/text.js';

/** Patterns see this much of a message, which bounds their cost. Prisma's begin with lines of the caller's source. */
const LONGEST_MESSAGE = 4000;

export const textOf = (value: unknown): string => (typeof value === 'string' ? value.slice(0, LONGEST_MESSAGE) : '');

/** The value at the end of a path of properties, or undefined if any step cannot be read. */
export function valueAt(value: unknown, ...path: string[]): unknown {
  for (const key of path) {
    if (value === undefined || value === null) return undefined;
    value = propertyOf(value, key);
  }
  return value;
}

/** One error as readers see it: the fields that most of them ask for, read once. */
export class Shape {
  readonly code: unknown;
  readonly message: string;
  /** Its `name`, then the names of its classes, nearest first. Clients set the one, the other or both. */
  readonly names: readonly string[];

  constructor(readonly error: unknown) {
    this.code = propertyOf(error, 'code');
    this.message = textOf(typeof error === 'string' ? error : propertyOf(error, 'message'));
    this.names = [textOf(propertyOf(error, 'name')), ...classNamesOf(error)];
  }

  at(...path: string[]): unknown {
    return valueAt(this.error, ...path);
  }

  has(key: string): boolean {
    return propertyOf(this.error, key) !== undefined;
  }

  is(name: string | RegExp): boolean {
    return typeof name === 'string' ? this.names.includes(name) : this.names.some((each) => name.test(each));
  }

  /** What `lookUp` gives for the nearest name that it knows. */
  byName<T>(lookUp: (name: string) => T | undefined): T | undefined {
    for (const name of this.names) {
      const found = lookUp(name);
      if (found !== undefined) return found;
    }
    return undefined;
  }
}
