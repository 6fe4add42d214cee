import { readdirSync, readFileSync } from 'node:fs';
import { cp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { checkout, copyCheckout, INSTALL_TIMEOUT, installInto, makeWorkbench, run } from './workbench.js';

jest.setTimeout(INSTALL_TIMEOUT);

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const tool = (name) => join(checkout, 'node_modules/.bin', name);
/** The versions that the checkout has, which npm has in its cache. */
const asInCheckout = (...names) =>
  Object.fromEntries(names.map((name) => [name, manifestOf(join(checkout, 'node_modules', name)).version]));

const ENTRY_POINTS = Object.keys(manifestOf(checkout).exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `nestjs-seawall${path.slice(1)}`);
const WITHOUT_NEST = ['core', 'config', 'batch', 'redis'].map((name) => `nestjs-seawall/${name}`);

const NEST = ['common', 'core', 'platform-express', 'testing'].map((name) => `@nestjs/${name}`);
const EVERY_APP = { ...asInCheckout('reflect-metadata', 'rxjs', '@types/node'), '@types/jest': '^30' };

/** What an application of Nest 10's time has, whether or not it uses them with this library. */
const OLD_PEERS = {
  '@nestjs/terminus': '^10',
  '@opentelemetry/api': '~1.8',
  'prom-client': '^14',
  redis: '^4',
  'reflect-metadata': '^0.1.13',
};

const commonJsApp = (nest, more = {}) => ({
  dependencies: {
    ...EVERY_APP,
    ...Object.fromEntries(NEST.map((name) => [name, nest])),
    ...asInCheckout('jest', 'ts-jest'),
    typescript: '^5.7',
    ...more,
  },
  jest: { moduleFileExtensions: ['js', 'json', 'ts'], rootDir: 'src', transform: { '^.+\\.(t|j)s$': 'ts-jest' } },
});

// Only nest10 has optional peers besides Nest's own, so an entry point that needs one fails in the others.
const PROJECTS = {
  bare: { type: 'module', dependencies: asInCheckout('@types/node') },
  nest12: { type: 'module', dependencies: { ...EVERY_APP, ...asInCheckout(...NEST, 'typescript') } },
  nest11: commonJsApp('^11'),
  nest10: commonJsApp('^10', OLD_PEERS),
};

const compilerOptions = {
  target: 'es2023',
  lib: ['es2023'],
  module: 'nodenext',
  strict: true,
  isolatedModules: true,
  esModuleInterop: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: false,
  declaration: true,
  rootDir: 'src',
  outDir: 'dist',
};

/** Declarations can be emitted for these only if each type in them has a name that the project can import. */
const INFERRED = `
  import * as core from 'nestjs-seawall/core';
  export const configs = {
    retry: new core.Retry('a').config,
    breaker: new core.CircuitBreaker('a').config,
    bulkhead: new core.Bulkhead('a').config,
    limiter: new core.RateLimiter('a').config,
    timeLimiter: new core.TimeLimiter('a').config,
  };`;
const INFERRED_WITH_NEST = `
  import type { BulkheadDecoratorOptions } from 'nestjs-seawall';
  export const named = (options: BulkheadDecoratorOptions) => ({ ...options, name: 'a' });`;

let workbench;
let tarball;
let packedFiles;
const at = (...path) => join(workbench, ...path);

async function makeProject(name) {
  const hasNest = name !== 'bare';
  await installInto(at(name), PROJECTS[name], tarball);
  await cp(join(checkout, 'test/packaging/app'), at(name), {
    recursive: true,
    filter: (path) => (path.endsWith('terminus.test.ts') ? name === 'nest10' : hasNest || !path.endsWith('.ts')),
  });
  // A CommonJS app writes its imports without extensions, and its Jest finds them no other way.
  for (const file of PROJECTS[name].type !== 'module' ? await readdir(at(name, 'src')) : []) {
    await writeFile(at(name, 'src', file), (await readFile(at(name, 'src', file), 'utf8')).replaceAll(".js';", "';"));
  }
  const imports = (hasNest ? ENTRY_POINTS : WITHOUT_NEST).map((entry, i) => `export * as entry${i} from '${entry}';`);
  await writeFile(at(name, 'src/entry-points.ts'), imports.join('\n'));
  await writeFile(at(name, 'src/inferred.ts'), INFERRED + (hasNest ? INFERRED_WITH_NEST : ''));
  const types = hasNest ? ['node', 'jest'] : ['node'];
  await writeFile(at(name, 'tsconfig.json'), JSON.stringify({ compilerOptions: { ...compilerOptions, types } }));
}

/** Loads each entry point both ways, and gives those for which the two ways give the very same exports. */
async function sameBothWays(project, entries) {
  const script = `
    (async () => {
      for (const entry of ${JSON.stringify(entries)}) {
        const [required, imported] = [require(entry), await import(entry)];
        const names = Object.keys(imported);
        if (names.length > 0 && names.every((name) => imported[name] === required[name])) console.log(entry);
      }
    })();`;
  return (await run(at(project), 'node', '--input-type=commonjs', '--eval', script)).trim().split('\n');
}

async function expectAppToWork(project, ...nodeFlags) {
  const [retried, recovered, limited, breakers, dashboard] = JSON.parse(
    await run(at(project), 'node', ...nodeFlags, 'dist/main.js'),
  );
  expect(retried).toEqual({ status: 200, body: 'ABC: attempt 4, with a signal' });
  expect(recovered).toEqual({ status: 200, body: 'ABC: CALL_NOT_PERMITTED' });
  expect(limited.status).toBe(429);
  expect(breakers).toEqual({ status: 200, body: expect.stringContaining('"OPEN"') });
  expect(dashboard).toEqual({ status: 200, body: expect.stringMatching(/^<!doctype html>/i) });
}

async function expectJestToPass(project, ...args) {
  const flags = ['--json', '--runInBand', '--cacheDirectory', at('jest-cache')];
  const result = JSON.parse(await run(at(project), 'node', ...args, ...flags));
  expect(result).toMatchObject({ numPassedTestSuites: project === 'nest10' ? 3 : 2, success: true });
}

beforeAll(async () => {
  workbench = await makeWorkbench();
  await copyCheckout(at('source'));
  await symlink(join(checkout, 'node_modules'), at('source/node_modules'));
  const packed = await run(at('source'), 'npm', 'pack', '--json', '--foreground-scripts=false');
  const [{ filename, files }] = JSON.parse(packed);
  tarball = at('source', filename);
  packedFiles = files.map(({ path }) => path);
  // Every install ends before a failure is reported, so that none is still writing during the clean-up.
  const projects = Object.keys(PROJECTS).map(makeProject);
  await Promise.allSettled(projects);
  await Promise.all(projects);
});
afterAll(() => rm(workbench, { recursive: true, force: true }));

describe('the tarball', () => {
  it('holds the two builds, the schema and the licence, and no source or test', () => {
    const besideBuilds = packedFiles.filter(
      (path) => !/^(dist\/(esm|cjs)|monitoring)\//.test(path) && path !== 'README.md',
    );
    expect(besideBuilds.sort()).toEqual(['LICENSE', 'package.json', 'schema.json']);
    expect(packedFiles.filter((path) => /\.spec\.|(?<!\.d)\.ts$/.test(path))).toEqual([]);
  });

  it('installs as few files', () => {
    expect(packedFiles.length).toBeLessThan(150);
  });

  it.concurrent('satisfies publint', async () => {
    expect(await run(workbench, tool('publint'), 'run', '--strict', tarball)).toContain('All good');
  });

  it.concurrent('satisfies arethetypeswrong', async () => {
    expect(await run(workbench, tool('attw'), '--no-definitely-typed', tarball)).toContain('No problems found');
  });

  describe('in a project without Nest', () => {
    it('brings two dependencies and no peer', () => {
      const installed = readdirSync(at('bare/node_modules')).filter(
        (name) => !/^\.|^@types$|^undici-types$/.test(name),
      );
      expect(installed).toEqual(['dot-properties', 'nestjs-seawall', 'yaml']);
    });

    it.concurrent('loads /core, /config, /batch and /redis, the same by import and require', async () => {
      expect(await sameBothWays('bare', WITHOUT_NEST)).toEqual(WITHOUT_NEST);
    });

    it.concurrent('has types for them that compile, and a CommonJS build of them that loads', async () => {
      expect(await run(at('bare'), tool('tsc'), '--noEmit')).toBe('');
      const script = `${JSON.stringify(WITHOUT_NEST)}.forEach(require); require.resolve('nestjs-seawall/core')`;
      const flags = ['--no-experimental-require-module', '--input-type=commonjs', '--print'];
      expect(await run(at('bare'), 'node', ...flags, script)).toContain('dist/cjs/');
    });

    it.concurrent('has a command that checks application.yml', async () => {
      expect(await run(at('bare'), 'node_modules/.bin/nestjs-seawall', 'check')).toMatch(/maxAttempts\W+4/);
    });
  });

  describe('in a Nest 12 app of ES modules', () => {
    it.concurrent('compiles, runs a decorated service, and works under Jest', async () => {
      expect(await run(at('nest12'), 'node_modules/.bin/tsc')).toBe('');
      await expectAppToWork('nest12');
      const config = JSON.stringify({ roots: ['dist'], transform: {} });
      await expectJestToPass('nest12', '--experimental-vm-modules', tool('jest'), '--config', config);
    });

    it.concurrent('loads every entry point, the same by import and require', async () => {
      expect(await sameBothWays('nest12', ENTRY_POINTS)).toEqual(ENTRY_POINTS);
    });
  });

  describe('in a Nest 11 CommonJS app', () => {
    it.concurrent('compiles with TypeScript 5, and runs a decorated service from either build', async () => {
      expect(await run(at('nest11'), 'node_modules/.bin/tsc')).toBe('');
      await expectAppToWork('nest11');
      await expectAppToWork('nest11', '--no-experimental-require-module');
    });

    it.concurrent('compiles with "module": "commonjs", which does not read the exports map', async () => {
      const flags = ['--noEmit', '--module', 'commonjs', '--skipLibCheck'];
      expect(await run(at('nest11'), 'node_modules/.bin/tsc', ...flags)).toBe('');
    });

    it.concurrent("works under the app's default Jest", () => expectJestToPass('nest11', 'node_modules/.bin/jest'));

    it.concurrent('loads every entry point, the same by import and require', async () => {
      expect(await sameBothWays('nest11', ENTRY_POINTS)).toEqual(ENTRY_POINTS);
    });
  });

  describe('in a Nest 10 CommonJS app', () => {
    it('installs beside the old versions of its optional peers, and leaves them as they are', () => {
      const names = ['@nestjs/core', 'express', '@nestjs/terminus', 'redis', 'prom-client', '@opentelemetry/api'];
      const versions = names.map((name) => manifestOf(at('nest10/node_modules', name)).version);
      expect(versions.join(' ')).toMatch(/^10\.\S+ 4\.\S+ 10\.\S+ 4\.\S+ 14\.\S+ 1\.8\.\d+$/);
    });

    it.concurrent('compiles, and runs a decorated service and the actuator on Express 4', async () => {
      expect(await run(at('nest10'), 'node_modules/.bin/tsc')).toBe('');
      await expectAppToWork('nest10');
    });

    it.concurrent("works under the app's default Jest, with terminus 10", () =>
      expectJestToPass('nest10', 'node_modules/.bin/jest'),
    );
  });
});
