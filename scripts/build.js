// Compiles the sources into dist/modules, which is for this repository's scripts, and bundles those into what is published.
// That is two formats: ESM alone breaks a Nest 11 app's Jest, and CommonJS alone breaks Nest 12's.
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
const OUTPUTS = ['modules', 'esm', 'cjs'];

const sources = fs
  .readdirSync(join(root, 'packages'), { recursive: true })
  .filter((path) => !path.endsWith('.spec.ts') && fs.statSync(join(root, 'packages', path)).isFile())
  .sort();

function fingerprintOfInputs() {
  const hash = createHash('sha256');
  const tools = [
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'tsconfig.build.json',
    'scripts/build.js',
    'scripts/bundle-dashboard.js',
    'scripts/bundle-package.js',
  ];
  for (const path of [...sources.map((source) => join('packages', source)), ...tools]) {
    hash.update(`\0${path}\0`).update(fs.readFileSync(join(root, path)));
  }
  return hash.digest('hex');
}

async function compile(modules) {
  const args = [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json', '--noCheck', '--outDir', modules];
  // Editors read the comments of the declarations, and nobody those of the code. One run cannot tell the two apart.
  const runs = [['--emitDeclarationOnly'], ['--declaration', 'false', '--removeComments']].map((flags) =>
    promisify(execFile)(process.execPath, [...args, ...flags], { cwd: root }),
  );
  await Promise.allSettled(runs);
  await Promise.all(runs);
  for (const path of sources.filter((source) => /\.(cjs|d\.cts)$/.test(source))) {
    fs.copyFileSync(join(root, 'packages', path), join(modules, path));
  }
}

async function embedDashboard(modules) {
  const files = JSON.stringify([...(await bundleDashboard())]);
  const path = join(modules, 'actuator/dashboard/client-bundle.js');
  fs.writeFileSync(path, `export const clientBundle = async () => new Map(${files});\n`);
  fs.rmSync(`${path}.map`);
}

/** The new build takes the old one's place only when it is whole. */
async function build(staging, fingerprint) {
  const modules = join(staging, 'modules');
  await compile(modules);
  await embedDashboard(modules);
  const { bundleCode, bundleDeclarations } = await import('./bundle-package.js');
  const entries = fs
    .readdirSync(modules)
    .map((folder) => `${folder}/public`)
    .filter((entry) => fs.existsSync(join(modules, `${entry}.js`)));
  await bundleCode(modules, [...entries, 'cli/bin'], staging);
  await bundleDeclarations(modules, entries, staging);
  fs.writeFileSync(join(staging, 'cjs/package.json'), '{ "type": "commonjs" }\n');
  fs.chmodSync(join(staging, 'esm/cli/bin.js'), 0o755);
  for (const output of OUTPUTS) {
    if (fs.existsSync(join(dist, output))) fs.renameSync(join(dist, output), join(staging, `old-${output}`));
    fs.renameSync(join(staging, output), join(dist, output));
  }
  fs.writeFileSync(stamp, fingerprint);
}

const fingerprint = fingerprintOfInputs();
const whole = [...OUTPUTS.map((output) => join(dist, output)), stamp].every((path) => fs.existsSync(path));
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
