import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import swc from '@swc/core';
import ts from 'typescript';
import { fixture, node } from './node-process.js';
import { scratchFolder } from './scratch-folder.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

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
      /^Typed.on\w+: .*emitDecoratorMetadata \(decoratorMetadata in SWC.*@Recover\(Error\)/,
    );

    expect(await run(false)).toEqual({ results, typed: [missing, missing] });
  }, 120_000);
});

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
