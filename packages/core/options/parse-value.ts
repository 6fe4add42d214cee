import { types } from 'node:util';
import { isErrorMatcher } from '../failures/matching.js';
import type { NumberOption, OptionDescription } from './description.js';
import { parseDuration } from './duration.js';
import { relaxed } from './nearest-name.js';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEANS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

function parseNumber(option: NumberOption, value: unknown): number | undefined {
  const text = typeof value === 'string' ? value.trim() : undefined;
  if (option.unlimited && (value === Infinity || /^(unlimited|infinity|\.inf)$/i.test(text ?? ''))) return Infinity;
  const number = option.type === 'duration' ? parseDuration(value) : text && DECIMAL.test(text) ? Number(text) : value;
  if (typeof number !== 'number' || !Number.isFinite(number)) return undefined;
  if (option.type === 'integer' && !Number.isSafeInteger(number)) return undefined;
  const { min = -Infinity, max = Infinity, above = -Infinity, below = Infinity } = option;
  return number >= min && number <= max && number > above && number < below ? number : undefined;
}

/**
 * A value in resolved form, or undefined if the option cannot take it. Text is accepted for
 * numbers, booleans and enums, because that is all that variables and placeholders can give.
 * A group only passes here as a ready-made object.
 */
export function parseValue(option: OptionDescription, value: unknown): unknown {
  switch (option.type) {
    case 'integer':
    case 'number':
    case 'duration':
      return parseNumber(option, value);
    case 'boolean':
      if (typeof value === 'string') return BOOLEANS.get(value.trim().toLowerCase());
      return typeof value === 'boolean' ? value : undefined;
    case 'enum':
      return option.values.find((each) => typeof value === 'string' && relaxed(each) === relaxed(value.trim()));
    case 'string':
      if (option.numeric && Number.isFinite(value)) return String(value);
      return typeof value === 'string' && value !== '' ? value : undefined;
    case 'function':
      return typeof value === 'function' && (option.awaited || !types.isAsyncFunction(value)) ? value : undefined;
    case 'errors': {
      const list: unknown[] = Array.isArray(value) ? Array.from(value) : [value];
      return list.every(isErrorMatcher) ? Object.freeze(list) : undefined;
    }
    case 'group':
      return option.instanceOf && value instanceof option.instanceOf ? value : undefined;
    case 'code':
      return option.accepts(value) ? value : undefined;
  }
}

function describeNumber({ type, min, max, above, below, unlimited }: NumberOption): string {
  const unit = type === 'duration' ? ' ms' : '';
  const bounds = Object.entries({ 'at least': min, above, 'at most': max, below })
    .filter(([, bound]) => bound !== undefined)
    .map(([word, bound]) => `${word} ${bound}${unit}`);
  const kind = { integer: 'a whole number', number: 'a number', duration: "a duration such as 250, '500ms' or '2s'" };
  return `${kind[type]}${bounds.length > 0 ? ` (${bounds.join(' and ')})` : ''}${unlimited ? " or 'unlimited'" : ''}`;
}

/** What the option takes, worded to follow "expected". */
export function expectationOf(option: OptionDescription): string {
  switch (option.type) {
    case 'integer':
    case 'number':
    case 'duration':
      return describeNumber(option);
    case 'boolean':
      return 'true or false';
    case 'enum':
      return `one of ${option.values.join(', ')}`;
    case 'string':
      return option.numeric ? 'text or a number' : 'a name';
    case 'function':
      return 'a function';
    case 'errors':
      return 'a list of error classes, class names, error codes, HTTP statuses or predicates';
    case 'group':
      return `an object with any of ${Object.keys(option.fields).join(', ')}`;
    case 'code':
      return option.expected;
  }
}
