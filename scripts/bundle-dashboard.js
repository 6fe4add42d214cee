// Turns the dashboard's client into the files that a browser gets: one script, and the page, styles and icon as they are.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const client = fileURLToPath(new URL('../packages/actuator/dashboard/client', import.meta.url));
const core = fileURLToPath(new URL('../packages/core', import.meta.url));

/** Takes `rateLimiterTelemetry` from core/rate-limiter, and so on. Core's own list would bring all of core with it. */
function allTelemetry() {
  const patterns = readdirSync(core)
    .filter((folder) => folder !== 'policy' && existsSync(join(core, folder, 'telemetry.ts')))
    .map((folder) => [folder, folder.replace(/-(.)/g, (_, letter) => letter.toUpperCase())]);
  const imports = patterns.map(([folder, key]) => `import { ${key}Telemetry } from './${folder}/telemetry.js';`);
  const entries = patterns.map(([, key]) => `${key}: ${key}Telemetry`);
  return { contents: `${imports.join('')} export const TELEMETRY = { ${entries} };`, resolveDir: core };
}

const telemetryPlugin = {
  name: 'telemetry',
  setup(build) {
    build.onResolve({ filter: /\/all-telemetry\.js$/ }, ({ path }) => ({ path, namespace: 'telemetry' }));
    build.onLoad({ filter: /./, namespace: 'telemetry' }, allTelemetry);
  },
};

async function bundle() {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    absWorkingDir: client,
    entryPoints: ['main.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    plugins: [telemetryPlugin],
    write: false,
  });
  const assets = readdirSync(client)
    .filter((name) => /\.(html|css|svg)$/.test(name))
    .map((name) => [name, readFileSync(join(client, name), 'utf8')]);
  return new Map([['main.js', outputFiles[0].text], ...assets]);
}

let bundled;

export const bundleDashboard = () => (bundled ??= bundle());
