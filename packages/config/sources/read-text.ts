import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { propertyOf } from '../../core/index.js';
import { LIMITS } from './limits.js';
import { SourceError } from './property.js';

export interface FileText {
  /** With `\n` for every line end, and plain spaces for the no-break ones that web pages leave. */
  readonly text: string;
  /** The file is not Unicode, so its letters beyond ASCII are a guess. */
  readonly guessed: boolean;
}

const LEGACY = 'windows-1252';

function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 shows in the zero half of the first character.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return isUtf8(bytes) || (first === 0xef && second === 0xbb) ? 'utf-8' : LEGACY;
}

function readBytes(path: string, name: string): Buffer | undefined {
  let refusal: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= LIMITS.fileBytes) return readFileSync(path);
    refusal = stats.isFile() ? `is larger than ${LIMITS.fileBytes / 2 ** 20} MiB, which is the limit` : 'is not a file';
  } catch (error) {
    const code = propertyOf(error, 'code');
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    refusal = `cannot be read (${String(code)})`;
  }
  throw new SourceError(refusal, name);
}

/** A file's text, or undefined if there is no such file. Messages call it `name`. */
export function readText(path: string, name: string): FileText | undefined {
  const bytes = readBytes(path, name);
  if (!bytes) return undefined;
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) throw new SourceError('is not text in UTF-8, UTF-16 or a one-byte code page', name);
  return {
    text: text.replace(/\r\n?/g, '\n').replaceAll('\ufeff', '').replaceAll('\u00a0', ' '),
    guessed: encoding === LEGACY,
  };
}
