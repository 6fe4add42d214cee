import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { propertyOf } from '../../core/index.js';
import { LIMITS } from './limits.js';
import { SourceError } from './property.js';

export interface FileText {
  /** With `\n` for every line end, and plain spaces for the no-break ones that web pages leave. */
  readonly text: string;
  /** `legacy` is a guess: the file is not valid Unicode, and nothing says which code page it has. */
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be' | 'legacy';
}

function encodingOf(bytes: Buffer): FileText['encoding'] {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 shows in the zero half of the first character.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'legacy';
}

/** Line by line, so that one comment pasted in from an old file does not garble the rest. */
function decodeLegacy(bytes: Buffer): string {
  const codePage = new TextDecoder('windows-1252');
  return bytes.toString('latin1').replace(/.+/g, (written) => {
    const line = Buffer.from(written, 'latin1');
    return isUtf8(line) ? line.toString() : codePage.decode(line);
  });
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
  const text = encoding === 'legacy' ? decodeLegacy(bytes) : new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) throw new SourceError('is not text in UTF-8, UTF-16 or a one-byte code page', name);
  return {
    text: text.replace(/\r\n?/g, '\n').replaceAll('\ufeff', '').replaceAll('\u00a0', ' '),
    encoding,
  };
}
