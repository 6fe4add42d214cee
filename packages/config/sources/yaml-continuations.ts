import type { CST } from 'yaml';
import { LIMITS } from './limits.js';
import requireParser from './require-parser.cjs';

interface Lexeme {
  readonly type: ReturnType<typeof CST.tokenType>;
  readonly start: number;
  readonly end: number;
  /** How many `[` and `{` are open after it. */
  readonly depth: number;
}

function* lexemesFrom(text: string, from: number): Generator<Lexeme> {
  const yaml = requireParser('yaml');
  let end = from;
  let depth = 0;
  let isText = false;
  for (const source of new yaml.Lexer().lex(text.slice(from))) {
    const type: Lexeme['type'] = isText ? null : yaml.CST.tokenType(source);
    const start = end;
    isText = type === 'scalar';
    if (type !== 'scalar' && type !== 'doc-mode' && type !== 'flow-error-end') end += source.length;
    if (type === 'flow-seq-start' || type === 'flow-map-start') depth++;
    if (type === 'flow-seq-end' || type === 'flow-map-end') depth--;
    yield { type, start, end, depth };
  }
}

const isQuoted = ({ type }: Lexeme): boolean => type === 'single-quoted-scalar' || type === 'double-quoted-scalar';

/** Where the value that opens at `start` ends if indentation is no matter, which it is not at the top of a document. */
function endOfValue(text: string, start: number): number | undefined {
  for (const { type, end, depth } of lexemesFrom(text, start)) {
    if (type === 'flow-error-end') return undefined;
    if (depth === 0 && end > start) return end;
  }
  return undefined;
}

/** The next value in brackets or quotes that the lexer cuts short at a line that is not indented enough. */
function nextContinued(text: string, from: number): { start: number; end: number } | undefined {
  let start = from;
  let isInBrackets = false;
  for (const lexeme of lexemesFrom(text, from)) {
    if (!isInBrackets) start = lexeme.start;
    isInBrackets = lexeme.depth > 0;
    const mayBeCut = isInBrackets ? lexeme.type === 'flow-error-end' : isQuoted(lexeme) && text[lexeme.end] === '\n';
    if (!mayBeCut) continue;
    const end = endOfValue(text, start);
    if (end === lexeme.end) continue;
    // Text after it shows a quote that was left open, and met the opening quote of another value.
    return end !== undefined && /^[ \t]*(?:[#\n]|$)/.test(text.slice(end)) ? { start, end } : undefined;
  }
  return undefined;
}

/**
 * YAML wants the further lines of a `[…]`, a `{…}` or a quoted string indented beyond their key. SnakeYAML,
 * which Spring uses, does not. This indents them, which changes neither a value nor the number of a line.
 */
export function indentContinuations(text: string): string {
  let result = '';
  let from = 0;
  for (let value; (value = nextContinued(text, from)); from = value.end) {
    const margin = /^[ ?:-]*/.exec(text.slice(text.lastIndexOf('\n', value.start) + 1))![0].length + 1;
    const lines = text.slice(value.start, value.end).split('\n');
    if (result.length + margin * lines.length > 2 * LIMITS.fileBytes) break;
    result += text.slice(from, value.start) + lines.join(`\n${' '.repeat(margin)}`);
  }
  return result + text.slice(from);
}
