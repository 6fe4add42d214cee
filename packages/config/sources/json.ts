import { SourceError } from './property.js';

const COMMENT = String.raw`\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)`;

/** Quoted text and `#` comments are matched so that slashes in them are left alone, as are those of a bare URL. */
const TEXT_OR_COMMENT = new RegExp(
  String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|(?<!\w)'[^'\n]*'?|(?<!\S)#[^\n]*|\w:\/\/+|(${COMMENT})`,
  'g',
);

/** Whether text opens as a JSON object does, with or without a comment before its first key. */
export const opensAsJson = (text: string): boolean => /^\s*(?:\{\s*(?:"|\/[/*])|\/\/|\/\*)/.test(text);

/** JSON with spaces in the place of its comments, so that the lines stay where they are. */
export function withoutComments(text: string, name: string): string {
  // YAML under a JSON name loads too, and its slashes are text.
  if (!/^\s*[{[/]/.test(text)) return text;
  return text.replace(TEXT_OR_COMMENT, (written: string, comment: string | undefined, offset: number) => {
    if (comment === undefined) return written;
    if (comment.startsWith('/*') && !comment.slice(2).endsWith('*/')) {
      const line = text.slice(0, offset).split('\n').length;
      throw new SourceError('not valid JSON: this comment has no closing */', `${name}:${line}`);
    }
    return comment.replace(/[^\n]/g, ' ');
  });
}
