import { extname } from 'node:path';
import { clientBundle } from './client-bundle.js';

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

/** One of the dashboard's files, with its headers. */
export async function clientFile(name: string): Promise<[body: string, headers: Record<string, string>] | undefined> {
  const body = (await clientBundle()).get(name);
  const headers = { 'Content-Type': `${TYPES[extname(name)]}; charset=utf-8`, 'Content-Security-Policy': POLICY };
  return body === undefined ? undefined : [body, headers];
}
