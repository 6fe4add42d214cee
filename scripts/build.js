// Builds the package twice: ESM alone breaks a Nest 11 app's Jest, and CommonJS alone breaks Nest 12's.
// Types are checked by `npm run typecheck`. Other files under `packages/` are copied into both builds.
import { execFile } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const root = fileURLToPath(new URL('..', import.meta.url));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const FORMATS = { esm: [], cjs: ['--module', 'commonjs', '--moduleResolution', 'bundler'] };

// The new build takes the old one's place only when it is whole.
const cache = join(root, 'node_modules', '.cache');
mkdirSync(cache, { recursive: true });
const staging = mkdtempSync(join(cache, 'build-'));

async function build(format, flags) {
  const outDir = join(staging, 'dist', format);
  const args = [tsc, '-p', 'tsconfig.build.json', '--noCheck', '--outDir', outDir, ...flags];
  await promisify(execFile)(process.execPath, args, { cwd: root });
  cpSync(join(root, 'packages'), outDir, {
    recursive: true,
    filter: (path) => !/(?<!\.d)\.[cm]?ts$|\.snap$/.test(path),
  });
  if (format === 'cjs') writeFileSync(join(outDir, 'package.json'), '{ "type": "commonjs" }\n');
}

const failure = (await Promise.allSettled(Object.entries(FORMATS).map((entry) => build(...entry)))).find(
  ({ status }) => status === 'rejected',
);
if (failure) {
  console.error(failure.reason.stdout || failure.reason);
  process.exitCode = 1;
} else {
  const dist = join(root, 'dist');
  const bin = join(staging, 'dist/esm/config/cli/bin.js');
  if (existsSync(bin)) chmodSync(bin, 0o755);
  rmSync(dist, { recursive: true, force: true });
  renameSync(join(staging, 'dist'), dist);
}
rmSync(staging, { recursive: true, force: true });
