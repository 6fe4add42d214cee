/** @jest-config-loader-options {"transpileOnly": true} */
import { resolve } from 'node:path';
import type { Config } from 'jest';
import base from './jest.config.ts';
import { buildRelease, RELEASES } from './scripts/compat/releases.js';
import { isBlackBox, specsOf, stageOf, stageRelease } from './scripts/compat/stage.js';
import { LEFT_OUT } from './test/compat/released-tests/differences.js';

// Release 0.1.0 kept its recorded traces outside the repository.
process.env.CONFORMANCE_DIR = resolve('test/conformance/traces');

const { maxWorkers, workerIdleMemoryLimit, testTimeout, globalSetup, ...common } = base;

/** The suites that set today's package beside the released ones. */
const comparisons: Config = {
  ...common,
  displayName: 'beside',
  testMatch: ['<rootDir>/test/compat/**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/'],
};

/** A release's own tests, on today's build. Jest looks for tests before its global set-up, so they are laid out here. */
function releasedTests(version: string): Config {
  try {
    buildRelease(version);
  } catch (error) {
    // Jest would report it as a mistake in this file.
    console.error((error as Error).message);
    process.exit(1);
  }
  stageRelease(version);
  const listed = LEFT_OUT.filter(({ releases }) => releases.includes(version)).flatMap(({ paths }) => paths);
  const leftOut = [...listed, ...specsOf(version).filter((spec) => !isBlackBox(version, spec))];
  return {
    ...common,
    displayName: version,
    rootDir: stageOf(version),
    testPathIgnorePatterns: ['/node_modules/', ...leftOut.map((path) => `<rootDir>/${path}`)],
    testEnvironment: '<rootDir>/../../test/compat/released-tests/environment.js',
    testEnvironmentOptions: { version },
    moduleNameMapper: {
      ...common.moduleNameMapper,
      '^nestjs-seawall$': '<rootDir>/packages/nestjs/public.js',
      '^nestjs-seawall/(\\w+)$': '<rootDir>/packages/$1/public.js',
    },
  };
}

const config: Config = {
  projects: [comparisons, ...RELEASES.map(releasedTests)],
  globalSetup: '<rootDir>/test/support/system-package-compat-setup.cjs',
  maxWorkers,
  workerIdleMemoryLimit,
  testTimeout: 300_000,
};

export default config;
