import { isRecord } from '../core/index.js';

/** A value from a file in a form that JSON can hold and a file could give again. */
export function plainValue(value: unknown): unknown {
  if (typeof value === 'function') return value.name;
  if (Array.isArray(value)) return value.map(plainValue);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, plainValue(each)]));
  return value === Infinity ? 'unlimited' : value;
}
