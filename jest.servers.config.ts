/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';
import base from './jest.config.ts';

/** The suites that start database servers, brokers and Redis topologies. */
const config: Config = {
  ...base,
  testMatch: ['<rootDir>/test/servers/**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/'],
  globalSetup: '<rootDir>/test/support/system-package-servers-setup.cjs',
  testTimeout: 120_000,
};

export default config;
