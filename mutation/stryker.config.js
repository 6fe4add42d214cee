// Mutates core, and runs its unit and conformance tests. For part of it: npm run mutate -- --mutate packages/core/retry/backoff.ts
import { fileURLToPath } from 'node:url';

export default {
  plugins: [fileURLToPath(import.meta.resolve('@stryker-mutator/jest-runner'))],
  testRunner: 'jest',
  testRunnerNodeArgs: ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning'],
  jest: {
    configFile: 'jest.config.ts',
    config: { roots: ['<rootDir>/packages/core', '<rootDir>/test/conformance'], globalSetup: undefined },
  },
  mutate: [
    'packages/core/**/*.ts',
    '!**/*.spec.ts',
    // Only tests with a real server, a real client or the actuator reach these, and the rest are descriptions.
    '!packages/core/{store,failures}/**',
    '!**/{shared-*,options,telemetry}.ts',
  ],
  ignorePatterns: ['dist', 'bench', 'mutation'],
  disableTypeChecks: false,
  ignoreStatic: true,
  reporters: ['progress', 'clear-text', 'html'],
};
