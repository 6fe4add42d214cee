import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { copyCheckout, INSTALL_TIMEOUT, installInto, makeWorkbench, run } from './workbench.js';

describe('an install from a git URL', () => {
  let workbench;
  let project;

  beforeAll(async () => {
    workbench = await makeWorkbench();
    project = join(workbench, 'project');
    const repository = join(workbench, 'repository');
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
    await copyCheckout(repository);
    await run(repository, 'git', 'init');
    await run(repository, 'git', 'add', '.');
    await run(repository, 'git', ...identity, 'commit', '--quiet', '--message', 'Snapshot');
    expect(await run(repository, 'git', 'ls-files', 'dist')).toBe('');
    await installInto(project, {}, `git+${pathToFileURL(repository)}`);
  }, INSTALL_TIMEOUT);
  afterAll(() => rm(workbench, { recursive: true, force: true }), 120_000);

  it.each([
    ['ES module', []],
    ['CommonJS', ['--no-experimental-require-module']],
  ])('builds the %s form', async (_form, flags) => {
    const script = `
      const { Retry } = require('nestjs-seawall/core');
      new Retry('r', { waitDuration: 1 })
        .execute(async ({ retryCount }) => retryCount < 2 ? Promise.reject(new Error('not yet')) : retryCount + ' retries')
        .then(console.log);`;
    expect(await run(project, 'node', ...flags, '--eval', script)).toBe('2 retries\n');
  });

  it('links the command', async () => {
    expect(await run(project, 'node_modules/.bin/nestjs-seawall', '--help')).toContain('Usage: nestjs-seawall check');
  });
});
