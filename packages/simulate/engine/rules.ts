// What a scenario's fields may hold, and the errors that say so.
import { describeValue, isRecord, nearestOption } from '../../core/index.js';

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const numeric = (expected: string, accepts: (value: number) => boolean): Rule => [
  expected,
  (value) => typeof value === 'number' && accepts(value),
];
export const whole = (least: number, most: number): Rule =>
  numeric(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export const POSITIVE = numeric('a number above 0', (value) => value > 0 && value < Infinity);
export const LENGTH = numeric('a number, 0 or more', (value) => value >= 0 && value < Infinity);
export const SHARE = numeric('a share from 0 to 1', (value) => value >= 0 && value <= 1);
export const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];

// These take Infinity, for no limit.
export const LIMIT = numeric('a number, 0 or more', (value) => value >= 0);
export const POSITIVE_LIMIT = numeric('a number above 0', (value) => value > 0);
export const WHOLE_LIMIT = numeric('a whole number above 0', (value) => value >= 1 && Math.floor(value) === value);

export function check(name: string, value: unknown, [expected, accepts]: Rule): void {
  if (!accepts(value))
    throw new RangeError(`The scenario's ${name} must be ${expected}, but is ${describeValue(value)}.`);
}

/** One kind of object in a scenario. */
export interface Shape<T> {
  /** What its fields are called in an error. */
  readonly noun: string;
  readonly rules: Record<keyof T, Rule>;
}

export const statedIn = <T extends object>(given: T): Partial<T> =>
  Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) as Partial<T>;

/** Lays what is given over `base`, and checks every field of the result. */
export function filledIn<T>(path: string, { noun, rules }: Shape<T>, base: Partial<T>, given: Partial<T>): Required<T> {
  check(path, given, ['an object', isRecord]);
  const names = Object.keys(rules) as (keyof T & string)[];
  const stated = statedIn(given);
  const unknown = Object.keys(stated).find((name) => !Object.hasOwn(rules, name));
  if (unknown !== undefined) {
    const nearest = nearestOption(unknown, names);
    const hint = nearest ? `Did you mean ${nearest}?` : `The ${noun}s are ${names.join(', ')}.`;
    throw new RangeError(`The scenario's ${path}.${unknown} is not a ${noun}. ${hint}`);
  }
  const filled = { ...base, ...stated } as Required<T>;
  for (const name of names) check(`${path}.${name}`, filled[name], rules[name]);
  return filled;
}
