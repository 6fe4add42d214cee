import { availableParallelism } from 'node:os';
import type { Config } from 'jest';

const config: Config = {
  roots: ['<rootDir>/packages', '<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/test/servers/', '<rootDir>/test/compat/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: '<rootDir>/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-seawall$': '<rootDir>/packages/nestjs/public.ts',
    '^nestjs-seawall/(\\w+)$': '<rootDir>/packages/$1/public.ts',
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  globalSetup: '<rootDir>/test/support/system-package-setup.cjs',
  // On two cores Jest would run every file in one process, which slows down as it keeps their modules.
  maxWorkers: Math.max(availableParallelism() - 1, 2),
  workerIdleMemoryLimit: '1GB',
  testTimeout: 30_000,
};

export default config;
