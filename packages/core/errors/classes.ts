import { propertyOf } from './text.js';

/**
 * An error that was stored and read back has lost its class. Under this key it may list the names
 * of its classes, nearest first, and then it matches them as the original did.
 */
export const CLASS_NAMES = Symbol.for('nestjs-seawall.classNames');

/** A proxy can make up prototypes without end. */
const MOST_CLASSES = 64;

/** A value's class and its ancestors, nearest first. */
export function classesOf(value: unknown): unknown[] {
  const classes: unknown[] = [];
  if (value === null || value === undefined) return classes;
  try {
    let proto: unknown = Object.getPrototypeOf(value);
    for (; proto && classes.length < MOST_CLASSES; proto = Object.getPrototypeOf(proto)) {
      classes.push(propertyOf(proto, 'constructor'));
    }
  } catch {
    // A proxy that hides its prototype has no more classes.
  }
  return classes;
}

/** The names of an error's class and its ancestors, nearest first. */
export function classNamesOf(error: unknown): string[] {
  const stored = propertyOf(error, CLASS_NAMES);
  return Array.isArray(stored) ? stored.map(String) : classesOf(error).map((each) => String(propertyOf(each, 'name')));
}
