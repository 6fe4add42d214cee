// Builds the package twice: ESM alone breaks a Nest 11 app's Jest, and CommonJS alone breaks Nest 12's.
// Types are checked by `npm run typecheck`. The dashboard's client is bundled, and goes into both as text.
// It does nothing when dist/ was built from the same sources; delete dist/ to build anyway.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { bundleDashboard } from './bundle-dashboard.js';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const stamp = join(dist, '.fingerprint');
const FORMATS = { esm: [], cjs: ['--module', 'commonjs', '--moduleResolution', 'bundler'] };
/** The one source that is not TypeScript. */
const PLAIN_SOURCE = 'actuator/require-peer.cjs';

function fingerprintOfInputs() {
  const sources = fs
    .readdirSync(join(root, 'packages'), { recursive: true })
    .map((path) => join('packages', path))
    .filter((path) => !path.endsWith('.spec.ts') && fs.statSync(join(root, path)).isFile());
  const hash = createHash('sha256').update(require('typescript/package.json').version);
  const tools = [
    'package.json',
    'tsconfig.json',
    'tsconfig.build.json',
    'scripts/build.js',
    'scripts/bundle-dashboard.js',
  ];
  for (const path of [...sources.sort(), ...tools]) {
    hash.update(`\0${path}\0`).update(fs.readFileSync(join(root, path)));
  }
  return hash.digest('hex');
}

async function compile(outDir, flags) {
  const args = [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json', '--noCheck', '--outDir', outDir];
  await promisify(execFile)(process.execPath, [...args, ...flags], { cwd: root });
  fs.copyFileSync(join(root, 'packages', PLAIN_SOURCE), join(outDir, PLAIN_SOURCE));
}

async function embedDashboard(staging) {
  const files = `async () => new Map(${JSON.stringify([...(await bundleDashboard())])});\n`;
  const path = 'actuator/dashboard/client-bundle.js';
  fs.writeFileSync(join(staging, 'esm', path), `export const clientBundle = ${files}`);
  fs.writeFileSync(join(staging, 'cjs', path), `exports.clientBundle = ${files}`);
}

/** The new build takes the old one's place only when it is whole. */
async function build(staging, fingerprint) {
  const results = await Promise.allSettled(
    Object.entries(FORMATS).map(([format, flags]) => compile(join(staging, format), flags)),
  );
  const failure = results.find(({ status }) => status === 'rejected');
  if (failure) throw failure.reason;
  await embedDashboard(staging);
  fs.writeFileSync(join(staging, 'cjs/package.json'), '{ "type": "commonjs" }\n');
  fs.chmodSync(join(staging, 'esm/cli/bin.js'), 0o755);
  for (const format of Object.keys(FORMATS)) {
    if (fs.existsSync(join(dist, format))) fs.renameSync(join(dist, format), join(staging, `old-${format}`));
    fs.renameSync(join(staging, format), join(dist, format));
  }
  fs.writeFileSync(stamp, fingerprint);
}

const fingerprint = fingerprintOfInputs();
const whole = [...Object.keys(FORMATS).map((format) => join(dist, format)), stamp].every((path) => fs.existsSync(path));
if (!whole || fs.readFileSync(stamp, 'utf8') !== fingerprint) {
  fs.mkdirSync(dist, { recursive: true });
  const staging = fs.mkdtempSync(join(dist, '.staging-'));
  try {
    await build(staging, fingerprint);
  } catch (error) {
    console.error(error.stdout || error);
    process.exitCode = 1;
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}
