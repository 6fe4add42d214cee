import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const cwd = fileURLToPath(new URL('../..', import.meta.url));

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** Runs Node, and gives its output whether or not it succeeded. */
export const node = (...args) =>
  promisify(execFile)(process.execPath, args, { cwd, timeout: 100_000 }).catch((failure) => failure);
