const COMMENTS_AND_STRINGS = /\/\*[^]*?\*\/|\/\/.*|(["'`])(?:\\[^]|(?!\1)[^\\])*\1/g;

/**
 * Counts a function's parameters from its source. `length` stops at the first one with a default,
 * and a method without a decorator has no type metadata to ask instead.
 */
export function parameterList(fn: { readonly length: number }): {
  readonly count: number;
  readonly rest: boolean;
  readonly names: readonly string[];
} {
  const source = Function.prototype.toString.call(fn).replace(COMMENTS_AND_STRINGS, ' ');
  let list = '';
  let depth = 0;
  for (const character of source.slice(source.indexOf('('))) {
    if (')]}'.includes(character) && --depth === 0) break;
    if (depth === 1) list += character;
    if ('([{'.includes(character)) depth++;
  }
  const parameters = list.split(',').filter((parameter) => parameter.trim() !== '');
  return {
    count: Math.max(parameters.length, fn.length),
    rest: parameters.at(-1)?.trim().startsWith('...') ?? false,
    names: parameters.map((parameter) => /^\s*_*([\w$]*)/.exec(parameter)![1]!),
  };
}
