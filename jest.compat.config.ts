/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';
import base from './jest.config.ts';

/** The suites that set today's package beside the released ones. */
const config: Config = {
  ...base,
  testMatch: ['<rootDir>/test/compat/**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/'],
  globalSetup: '<rootDir>/test/compat/setup.js',
  testTimeout: 120_000,
};

export default config;
