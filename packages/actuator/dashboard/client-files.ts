import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import clientFolder from './client-folder.cjs';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

/** Only the page's own files run or load, no text can become markup, and no other page can frame its buttons. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** One of the dashboard's files, with its headers. A name that is not in the folder's listing gives undefined. */
export async function clientFile(name: string): Promise<[body: string, headers: Record<string, string>] | undefined> {
  const type = TYPES[extname(name)];
  if (!type || !(await readdir(clientFolder)).includes(name)) return undefined;
  const headers = { 'Content-Type': `${type}; charset=utf-8`, 'Content-Security-Policy': POLICY };
  return [await readFile(join(clientFolder, name), 'utf8'), headers];
}
