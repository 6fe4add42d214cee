// Turns the dashboard's client into the files that a browser gets: one script, and the page, styles and icon as they are.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const client = fileURLToPath(new URL('../packages/actuator/dashboard/client', import.meta.url));

async function bundle() {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    absWorkingDir: client,
    entryPoints: ['main.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    write: false,
  });
  const assets = readdirSync(client)
    .filter((name) => /\.(html|css|svg)$/.test(name))
    .map((name) => [name, readFileSync(join(client, name), 'utf8')]);
  return new Map([['main.js', outputFiles[0].text], ...assets]);
}

let bundled;

export const bundleDashboard = () => (bundled ??= bundle());
