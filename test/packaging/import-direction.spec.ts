import { beforeAll, describe, expect, it } from '@jest/globals';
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
  const eslint = new ESLint();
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
