const COMMENTS_AND_STRINGS = /\/\*[^]*?\*\/|\/\/.*|(["'`])(?:\\[^]|(?!\1)[^\\])*\1/g;
const BARE_ARROW = /^(?:async\s+)?([\w$]+)\s*=>/;

/** One parameter, as it is written. */
interface Written {
  name: string;
  /** The source before its default, which shows what it destructures. */
  pattern: string;
  initializer?: string;
}

function parametersIn(source: string): Written[] {
  const bare = BARE_ARROW.exec(source);
  if (bare) return [{ name: bare[1]!, pattern: '' }];
  // Blanks of the same length, so that a position in one text is that in the other.
  const code = source.replace(COMMENTS_AND_STRINGS, (found) => ' '.repeat(found.length));
  const parameters: Written[] = [{ name: '', pattern: '' }];
  let depth = 0;
  for (let i = code.indexOf('('); i >= 0 && i < code.length; i++) {
    const [character, last] = [code[i]!, parameters.at(-1)!];
    if (')]}'.includes(character) && --depth === 0) break;
    if (depth === 1 && character === ',') parameters.push({ name: '', pattern: '' });
    else if (last.initializer !== undefined) last.initializer += source[i];
    else if (depth === 1 && character === '=') last.initializer = '';
    else if (depth > 0) {
      last.pattern += source[i];
      if (depth === 1) last.name += character;
    }
    if ('([{'.includes(character)) depth++;
  }
  return parameters.filter(({ name }) => name.trim() !== '');
}

const withoutComments = (source: string): string =>
  source.replace(COMMENTS_AND_STRINGS, (found, quote?: string) => (quote ? found : ' '));

/** The defaults inside a destructuring pattern, at any depth. */
function initializersIn(pattern: string): string[] {
  const inside = /[{[]([^]*)[}\]]/.exec(withoutComments(pattern))?.[1];
  return (inside === undefined ? [] : parametersIn(`(${inside})`)).flatMap((part) => [
    ...(part.initializer === undefined ? [] : [part.initializer.trim()]),
    ...initializersIn(part.pattern),
  ]);
}

/**
 * Reads a function's parameters from its source. `length` stops at the first one with a default,
 * and a method without a decorator has no type metadata to ask instead.
 */
export function parameterList(fn: { readonly length: number }): {
  readonly count: number;
  readonly rest: boolean;
  readonly names: readonly string[];
  /** The source of each parameter's default, where it has one. */
  readonly initializers: readonly (string | undefined)[];
  /** The sources of the defaults in what each destructures. */
  readonly innerInitializers: readonly (readonly string[])[];
} {
  const parameters = parametersIn(Function.prototype.toString.call(fn));
  return {
    count: Math.max(parameters.length, fn.length),
    rest: parameters.at(-1)?.name.trim().startsWith('...') ?? false,
    names: parameters.map(({ name }) => /^\s*_*([\w$]*)/.exec(name)![1]!),
    initializers: parameters.map(({ initializer }) => initializer && withoutComments(initializer).trim()),
    innerInitializers: parameters.map(({ pattern }) => initializersIn(pattern)),
  };
}
