import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const SCRIPT = 'bench/overload/simulated.js';
export const ADAPTIVE = ['Adaptive', 'Adaptive, idempotent'];
export const TIMEOUT_MS = 900_000;

/** Plays the sources in plain Node, which is several times as fast as Jest's sandbox. */
export async function verdictsOf(part: 'outages' | 'mixtures', flags: string[], timeout = TIMEOUT_MS) {
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const args = ['--import', 'tsx', SCRIPT, part, '--json', ...flags];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, timeout, maxBuffer: 2 ** 28 });
  return JSON.parse(stdout)[part];
}
