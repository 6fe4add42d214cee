import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from '@jest/globals';

/** A folder that lasts for one test file. It is inside the repository, so code there can import the package by name. */
export function scratchFolder() {
  const ignored = fileURLToPath(new URL('../../reports', import.meta.url));
  mkdirSync(ignored, { recursive: true });
  const folder = mkdtempSync(join(ignored, 'scratch-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}
