import { createHash } from 'node:crypto';
import { describeValue } from '../errors/text.js';

/** Keys often come from requests, so longer ones are kept as a digest. */
const LONGEST_KEY = 256;

/** A key as it is stored. `owner` names the policy for the error about a key that is no key. */
export function keyText(key: unknown, owner: string): string {
  if (typeof key === 'number' || typeof key === 'bigint') return String(key);
  if (typeof key !== 'string') {
    throw new TypeError(`${owner} needs a string or a number as the key of a call, but got ${describeValue(key)}.`);
  }
  // The digest form is one character longer than any key kept as written, so the two cannot collide.
  if (key.length <= LONGEST_KEY) return key;
  const digest = createHash('sha256').update(key, 'utf16le').digest('hex');
  return `${Buffer.from(key.slice(0, LONGEST_KEY - digest.length), 'utf16le').toString('utf16le')}#${digest}`;
}
