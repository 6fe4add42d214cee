import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, realpath, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));

/** For whatever installs packages: with an empty cache it has to download them. */
export const INSTALL_TIMEOUT = 600_000;

/** Gives the command's standard output, or throws with all that it printed. */
export function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  // `npm run -s` passes its silence down, which would hide why an install failed.
  const env = { ...process.env, npm_config_loglevel: 'warn', NO_COLOR: '1' };
  const file = command === 'node' ? process.execPath : command;
  return new Promise((resolve, reject) => {
    execFile(file, args, { cwd, env, timeout: INSTALL_TIMEOUT }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

/** A new folder outside the checkout, where nothing can be resolved from the checkout's node_modules. */
export async function makeWorkbench(): Promise<string> {
  return realpath(await mkdtemp(join(tmpdir(), 'seawall-packaging-')));
}

/** Packing and installing run the build, so they work on a copy: other suites are using the checkout's dist/. */
export function copyCheckout(to: string): Promise<void> {
  return cp(checkout, to, {
    recursive: true,
    filter: (path) => !/^(node_modules|\.git|\.staging-.*)$/.test(basename(path)),
  });
}

/** Makes a project from its package.json, and installs the library into it as the README says to. */
export async function installInto(project: string, manifest: object, library: string): Promise<void> {
  await mkdir(project, { recursive: true });
  await writeFile(join(project, 'package.json'), JSON.stringify({ private: true, ...manifest }));
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', library);
}
