import { copyFileSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { buildSync } from 'esbuild';
import swc from '@swc/core';
import ts from 'typescript';
import { fixture, node } from './node-process.js';
import { scratchFolder } from './scratch-folder.js';

const require = createRequire(import.meta.url);
const tsc = require.resolve('typescript/bin/tsc');

const scratch = scratchFolder();

function withTsc(folder, emitDecoratorMetadata) {
  const compilerOptions = { module: 'esnext', target: 'es2023', experimentalDecorators: true, emitDecoratorMetadata };
  const { outputText } = ts.transpileModule(readFileSync(fixture('service.ts'), 'utf8'), { compilerOptions });
  writeFileSync(join(folder, 'service.js'), outputText);
}

const withSwc = (target) => async (folder, decoratorMetadata) => {
  const jsc = {
    target,
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata },
  };
  const { code } = await swc.transformFile(fixture('service.ts'), { swcrc: false, jsc });
  writeFileSync(join(folder, 'service.js'), code);
};

describe.each([
  ['tsc', withTsc],
  ['SWC', withSwc('es2022')],
  ['SWC with async functions compiled away', withSwc('es2016')],
])('a service built with %s', (_, build) => {
  async function run(metadata) {
    const folder = mkdtempSync(join(scratch, 'build-'));
    await build(folder, metadata);
    const { stdout, stderr } = await node(join(folder, 'service.js'));
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  }
  const results = {
    promise: 'ok',
    stream: 'ok',
    undeclared: 'ok',
    covered: 'ok',
    synchronous: 'plain',
    named: 'a 1 down',
  };

  it('is guarded, and its fallbacks are chosen by their types', async () => {
    expect(await run(true)).toEqual({ results, typed: ['range 7', 'any'] });
  }, 120_000);

  it('without type metadata is guarded too, and fails start-up only where metadata is needed', async () => {
    const missing = expect.stringMatching(
      /^Typed.on\w+: .*emitDecoratorMetadata \(decoratorMetadata in SWC.*@Recover\('any'\)/,
    );

    expect(await run(false)).toEqual({ results, typed: [missing, missing] });
  }, 120_000);
});

const withTsx = (source) => [require.resolve('tsx/cli'), '--tsconfig', join(dirname(source), 'tsconfig.json'), source];

const withEsbuild = (minify) => (source) => {
  const outfile = source.replace(/ts$/, 'js');
  buildSync({ entryPoints: [source], outfile, minify, target: 'node20', logLevel: 'silent' });
  return [outfile];
};

it.each([
  ['tsx', withTsx],
  ['esbuild', withEsbuild(false)],
  ['esbuild --minify', withEsbuild(true)],
])(
  'under %s, which emits no type metadata, an application that follows the advice starts and recovers',
  async (_, commandFor) => {
    const folder = mkdtempSync(join(scratch, 'build-'));
    const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    copyFileSync(fixture('no-metadata.ts'), join(folder, 'main.ts'));

    const { stdout, stderr } = await node(...commandFor(join(folder, 'main.ts')));

    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual({
      reports: ['Report 200', 'Report 503 is not available just now', 'rejected with 404'],
      requests: ['/200', '/503', '/503', '/404'],
      caught: ['string', 'undefined', 'object', 'outage'],
      injected: { breaker: 'CLOSED', reloads: true, health: 'up' },
      advice: [expect.stringMatching(/tsx cannot emit it.*@Recover\('transient'\).*@Recover\('any'\)/)],
    });
  },
  120_000,
);

it('the compiler rejects synchronous methods and wrong options, and nothing else', async () => {
  const lines = readFileSync(fixture('types.ts'), 'utf8').split('\n');
  const marked = lines.flatMap((line, index) => (line.endsWith('// rejected') ? index + 1 : []));

  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node --experimentalDecorators';

  const { stdout } = await node(tsc, ...flags.split(' '), fixture('types.ts'));

  const errors = stdout.split('\n').filter((line) => /error TS/.test(line));
  expect(marked.length).toBeGreaterThan(10);
  expect([...new Set(errors.map((line) => Number(/types\.ts\((\d+)/.exec(line)?.[1]) || line))]).toEqual(marked);
}, 120_000);
