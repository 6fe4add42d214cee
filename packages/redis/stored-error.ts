import {
  CLASS_NAMES,
  classNamesOf,
  layersToStore,
  propertyOf,
  STORED_FINDING,
  type ErrorLayer,
} from '../core/index.js';

const LONGEST_TEXT = 1000;
const MOST_CAUSES = 8;
const MOST_CLASSES = 16;

type Simple = string | number | boolean | null | undefined;

/** What error matchers go by, and the message. Other fields are left out: they may hold requests and secrets. */
interface StoredError {
  readonly classes: readonly string[];
  readonly name?: Simple;
  readonly message?: unknown;
  readonly code?: unknown;
  readonly status?: number | undefined;
  /** Its kind and the like. Optional within `v1`: a replica that does not know it takes it for one more field. */
  readonly finding?: unknown;
}

/** Something thrown that is no object. */
interface StoredValue {
  readonly value?: unknown;
}

function simple(value: unknown): Simple {
  if (typeof value === 'string') return value.slice(0, LONGEST_TEXT);
  return typeof value === 'number' || typeof value === 'boolean' || value === null ? value : undefined;
}

function stored({ error, finding }: ErrorLayer): StoredError | StoredValue {
  if (typeof error !== 'object' || error === null) return { value: simple(error) };
  const [name, message, code] = ['name', 'message', 'code'].map((field) => simple(propertyOf(error, field)));
  return { classes: classNamesOf(error).slice(0, MOST_CLASSES), name, message, code, status: finding.status, finding };
}

/** The error and its causes, as JSON of a bounded size. */
export function errorToText(error: unknown): string {
  return JSON.stringify(layersToStore(error, 1 + MOST_CAUSES).map(stored));
}

/** An `Error` that matches the classes, codes, statuses and kinds that the original did. */
export function errorFromText(text: string): unknown {
  return (JSON.parse(text) as (StoredError | StoredValue)[]).reduceRight<unknown>((cause, each) => {
    if (!('classes' in each)) return each.value;
    const { classes, name, message = '', finding, ...fields } = each;
    const error = Object.assign(new Error(String(message), cause === undefined ? undefined : { cause }), fields);
    error.name = String(name === undefined || name === 'Error' ? (classes[0] ?? 'Error') : name);
    // A trace from here would point at the wrong code.
    error.stack = `${error.name}: ${error.message}`;
    return Object.defineProperties(error, { [CLASS_NAMES]: { value: classes }, [STORED_FINDING]: { value: finding } });
  }, undefined);
}
