// A default is filled in inside the function, after the key has been made of the arguments. Only the source shows it.
import { parameterList } from '../functions/parameter-list.js';

type Meaning =
  /** Leaving the argument out is the same as passing `value`. */
  | { readonly kind: 'literal'; readonly value: unknown }
  /** A `constant` is the same at every call, though it is not known what. A `computed` one may be anything. */
  | { readonly kind: 'constant' | 'computed' };

export type ParameterDefault = Meaning & { readonly position: number; readonly name: string };

/** What a coverage run puts around each default. */
const COUNTED = /^\(\s*cov_\w+\(\)\.b\[\d+\]\[\d+\]\+\+,\s*([^]*?)\s*\)$/;
/** No argument in a key is the same as one of these. */
const NO_KEY = /^(undefined|void 0|\{\s*\}|\[\s*\])$/;
const WORDS = new Map<string, unknown>(
  Object.entries({ true: true, false: false, null: null, '!0': true, '!1': false }),
);
const PLAIN_TEXT = /^(["'`])((?:(?!\1|\$\{)[^\\])*)\1$/;
/** Arithmetic, text with escapes, and by their spelling, constants and the members of enums. */
const CONSTANT = /^(?:[\d\s_.+*/-]+|(["'])(?:\\.|(?!\1)[^\\])*\1|(?:[\w$]+\.)*(?:[A-Z][A-Z\d_]+|[A-Z]\w*\.[A-Z]\w*))$/;

function meaningOf(written: string): Meaning | undefined {
  const source = written.replace(COUNTED, '$1');
  if (NO_KEY.test(source)) return undefined;
  const digits = source.replace(/(?<=\d)_/g, '');
  const value = WORDS.has(source)
    ? WORDS.get(source)
    : /^-?\d+n$/.test(digits)
      ? BigInt(digits.slice(0, -1))
      : (PLAIN_TEXT.exec(source)?.[2] ?? Number(digits));
  if (!Number.isNaN(value)) return { kind: 'literal', value };
  return { kind: CONSTANT.test(source) && !source.startsWith('process.') ? 'constant' : 'computed' };
}

const known = new WeakMap<object, readonly ParameterDefault[]>();

export function defaultsOf(fn: { readonly length: number }): readonly ParameterDefault[] {
  let defaults = known.get(fn);
  if (!defaults) {
    const { names, initializers, innerInitializers } = parameterList(fn);
    defaults = initializers.flatMap((written, position) => {
      const varies = innerInitializers[position]!.some((inner) => meaningOf(inner)?.kind === 'computed');
      const meaning: Meaning | undefined = varies ? { kind: 'computed' } : written ? meaningOf(written) : undefined;
      return meaning ? [{ ...meaning, position, name: names[position] || `parameter ${position + 1}` }] : [];
    });
    known.set(fn, defaults);
  }
  return defaults;
}

/** Says so if the result of a call depends on a default that its arguments do not determine. */
export function gapIn(args: readonly unknown[], defaults: readonly ParameterDefault[]): string | undefined {
  for (const { kind, position, name } of defaults) {
    if (kind === 'computed' && args[position] === undefined)
      return `leaves out ${name}, whose default may differ between calls. Pass it, or give a key that includes it`;
  }
  return undefined;
}

const MOST_SPELLINGS = 16;

/**
 * The lists of arguments that may mean the same as `args`, each of which has an entry of its own. Undefined if they
 * cannot be known, or are too many.
 */
export function spellingsOf(
  args: readonly unknown[],
  defaults: readonly ParameterDefault[],
): (readonly unknown[])[] | undefined {
  let spellings = [args];
  for (const each of defaults) {
    const given = args[each.position];
    let other: unknown;
    if (given === undefined) {
      if (each.kind !== 'literal') return undefined;
      other = each.value;
    } else if (each.kind === 'literal' && !Object.is(given, each.value)) continue;
    spellings = spellings.flatMap((list) => [list, Object.assign([...list], { [each.position]: other })]);
    if (spellings.length > MOST_SPELLINGS) return undefined;
  }
  return spellings;
}
