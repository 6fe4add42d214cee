import { relaxed, type Problems } from '../../core/index.js';

/** One step of a key: `a.b[c.d]` has three. */
export interface Segment {
  readonly text: string;
  /** The written key from this step to its end. */
  readonly tail: string;
  /** How many more steps that written key has. */
  readonly following: number;
}

/** One value of a source. Every format is flattened to these, as Spring does. */
export interface Property {
  readonly path: readonly Segment[];
  /** Files give text, null, or an empty list or object. Code can give anything. */
  readonly value: unknown;
  /** `file:line`, or a variable. */
  readonly source: string;
  /** It came through a YAML merge key, so setting it again is no mistake. */
  readonly merged?: boolean;
  /** The earlier line of a `.properties` document that has the same key, and so has no effect. */
  readonly replaces?: Pick<Property, 'value' | 'source'>;
}

/** Properties of equal precedence: a YAML document, an object, the environment. */
export type Document = readonly Property[];

/** A mistake that stops a whole source from being read. */
export class SourceError extends Error {
  constructor(
    message: string,
    readonly source: string,
  ) {
    super(message);
  }
}

/** Runs `read`. If the source is refused, that becomes a problem and the result is undefined. */
export function unlessRefused<T>(problems: Problems, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    problems.errors.push({ source: error.source, message: error.message });
    return undefined;
  }
}

/** A step that is taken as it stands, whatever dots or brackets it has. */
export function segment(text: string): Segment {
  return { text, tail: text, following: 0 };
}

export function parseKey(key: string): Segment[] {
  const steps = [...key.matchAll(/\[([^[\]]*)\]|[^.[]+/g)];
  if (steps.length === 0) return [segment(key)];
  return steps.map((step, i) => ({
    text: step[1] ?? step[0].trim(),
    tail: key.slice(i === 0 ? 0 : step.index),
    following: steps.length - 1 - i,
  }));
}

export function pathText(path: readonly Segment[]): string {
  return path.map(({ text }) => text).join('.');
}

export const ROOTS = ['resilience4j', 'resilience'] as const;

export function isRoot(text: string | undefined): boolean {
  return ROOTS.some((root) => root === relaxed(text ?? ''));
}

/** What is left of a name or key in an environment variable: no case and no separators. */
export function looseName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}
