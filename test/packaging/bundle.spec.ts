import { cp, mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { transform } from 'esbuild';
import { checkout, makeWorkbench, run } from './workbench.js';

const TIMEOUT = 300_000;
const NEEDED = ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'rxjs', 'yaml', 'dot-properties'];
const PEERS = ['prom-client', '@opentelemetry/api'];
/** What Nest itself loads only if it is there. Nothing of ours is left out of a bundle. */
const NESTS_OWN = ['@nestjs/microservices', '@nestjs/websockets', 'class-transformer', 'class-validator'];
/** Express and other CommonJS packages need `require`, which an ES module lacks. */
const REQUIRE = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";

const installed = (path) => join(checkout, 'node_modules', path);

const esbuild =
  (...flags) =>
  (project, entry, out) => {
    const common = ['--bundle', '--minify', '--platform=node', `--outfile=${out}`];
    const externals = NESTS_OWN.map((name) => `--external:${name}`);
    return run(project, installed('.bin/esbuild'), entry, ...common, ...externals, ...flags);
  };

// It runs in a process of its own, because Jest's module loader makes it many times slower.
const WEBPACK = `
  const [webpackPath, entry, out, absent] = process.argv.slice(1);
  const webpack = require(webpackPath);
  const module = out.endsWith('.mjs');
  const config = {
    mode: 'production',
    target: 'node20',
    entry: './' + entry,
    experiments: { outputModule: module },
    output: { path: path.dirname(out), filename: path.basename(out), module, asyncChunks: false },
    optimization: { minimize: false },
    plugins: [new webpack.IgnorePlugin({ resourceRegExp: new RegExp(absent) })],
  };
  webpack(config, (error, stats) => {
    if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
  });`;
const webpack = (project, entry, out) =>
  run(project, 'node', '--eval', WEBPACK, installed('webpack'), entry, out, `^(${NESTS_OWN.join('|')})`);

let workbench;

/** The package is a copy, so it finds only the peers that are named here. */
async function makeProject(name, packages) {
  const project = join(workbench, name);
  const library = join(project, 'node_modules/nestjs-seawall');
  for (const path of ['package.json', 'dist/esm', 'dist/cjs']) {
    await cp(join(checkout, path), join(library, path), { recursive: true });
  }
  for (const each of packages) {
    await mkdir(dirname(join(project, 'node_modules', each)), { recursive: true });
    await symlink(installed(each), join(project, 'node_modules', each));
  }
  const app = await readFile(join(checkout, 'test/packaging/bundle-app.js'), 'utf8');
  await writeFile(join(project, 'app.mjs'), app);
  await writeFile(join(project, 'app.cjs'), (await transform(app, { format: 'cjs' })).code);
}

beforeAll(async () => {
  workbench = await makeWorkbench();
  await makeProject('bare', NEEDED);
  await makeProject('full', [...NEEDED, ...PEERS]);
}, TIMEOUT);
afterAll(() => rm(workbench, { recursive: true, force: true }));

describe.each([
  ['esbuild', 'app.mjs', 'main.mjs', esbuild('--format=esm', `--banner:js=${REQUIRE}`)],
  ['esbuild', 'app.cjs', 'main.cjs', esbuild('--format=cjs')],
  ['webpack', 'app.mjs', 'main.mjs', webpack],
  ['webpack', 'app.cjs', 'main.cjs', webpack],
])('what %s makes of %s', (bundler, entry, file, bundle) => {
  /** Bundles a project into one file in a folder with no node_modules above it, and gives a function that runs it. */
  async function deploy(project) {
    const folder = join(workbench, `${project}-${bundler}-${file}`);
    await bundle(join(workbench, project), entry, join(folder, file));
    expect(await readdir(folder)).toEqual([file]);
    return async (options) => JSON.parse(await run(folder, 'node', file, JSON.stringify(options)));
  }

  it(
    'serves the dashboard without the optional peers, and names one that is then asked for',
    async () => {
      const start = await deploy('bare');

      expect((await start({})).pages).toMatchObject({
        dashboard: expect.stringMatching(/^200 <!doctype html>/),
        'dashboard/main.js': expect.stringMatching(/^200 .*dashboard\/feed/s),
        'dashboard/page.css': expect.stringMatching(/^200 .*\.banner/s),
        health: expect.stringMatching(/^200 {"status":"UP"/),
      });
      await expect(start({ prometheus: true })).rejects.toThrow('run npm install prom-client');
    },
    TIMEOUT,
  );

  it(
    'publishes metrics through the peers that were installed',
    async () => {
      const { pages, measured } = await (await deploy('full'))({ prometheus: true, openTelemetry: true });

      expect(pages.prometheus).toContain(
        'resilience4j_circuitbreaker_calls_seconds_count{name="pay",kind="successful"} 1',
      );
      expect(measured).toEqual(['resilience4j.circuitbreaker.calls']);
    },
    TIMEOUT,
  );
});
