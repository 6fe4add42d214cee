import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { scratchFolder } from '../nest/scratch-folder.js';
import { checkout, run } from './workbench.js';

const CASES = [
  ['an upward import', 'core/retry', '../../nestjs/index.js', 'core may not import nestjs.'],
  ['a sideways import', 'redis', '../batch/index.js', 'redis may not import batch.'],
  ['a deep import', 'nestjs', '../core/retry/retry.js', 'Import core through its index.ts.'],
  ['a dependency in core', 'core', 'yaml', 'Core has no dependencies.'],
  ['Nest in a package that works without it', 'config', '@nestjs/common', 'config works without Nest.'],
];

// ESLint loads its configuration with the real import(), so it runs outside Jest.
const LINT = `
  import { ESLint } from 'eslint';
  import typescript from 'typescript-eslint';
  // The probes are in no TypeScript project.
  const eslint = new ESLint({ overrideConfig: typescript.configs.disableTypeChecked });
  const messages = {};
  for (const [folder, from] of JSON.parse(process.argv[1])) {
    const code = 'export { a } from ' + JSON.stringify(from);
    const [result] = await eslint.lintText(code, { filePath: 'packages/' + folder + '/probe.ts' });
    messages[from] = result.messages.filter(({ severity }) => severity === 2).map(({ message }) => message);
  }
  console.log(JSON.stringify(messages));
`;

describe('the linter', () => {
  let errors;
  beforeAll(async () => {
    const imports = [...CASES.map(([, folder, from]) => [folder, from]), ['nestjs', '../core/index.js']];
    errors = JSON.parse(await run(checkout, 'node', '--input-type=module', '--eval', LINT, JSON.stringify(imports)));
  }, 90_000);

  it.each(CASES)('refuses %s', (_what, _folder, from, message) => {
    expect(errors[from]).toEqual([expect.stringContaining(message)]);
  });

  it("accepts a downward import through the package's index", () => {
    expect(errors['../core/index.js']).toEqual([]);
  });
});

describe('the check of imports', () => {
  const scratch = scratchFolder();

  it('refuses a circle of types, and an import that runs up the folders of nestjs', async () => {
    const files = { 'core/a': './b', 'core/b': './a', 'nestjs/model/c': '../app/d', 'nestjs/app/d': '../../core/a' };
    for (const [name, from] of Object.entries(files)) {
      const file = join(scratch, 'packages', `${name}.ts`);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, `import type { T } from '${from}.js';\nexport type U = T;`);
    }
    const args = ['--config', join(checkout, '.dependency-cruiser.cjs'), '--output-type', 'json', 'packages'];
    const { summary } = JSON.parse(await run(scratch, join(checkout, 'node_modules/.bin/depcruise'), ...args));
    expect(summary.violations.map(({ rule }) => rule.name).sort()).toEqual(['model-imports-downwards', 'no-circle']);
  }, 90_000);
});
