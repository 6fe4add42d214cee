// What the packages above this one may use.
export type { Usage } from './app/declarations.js';
export { eachInstance } from './app/each-instance.js';
export { logger } from './app/logger.js';
export { ResilienceApp } from './app/resilience-app.js';
export { standaloneRegistries } from './app/standalone-host.js';
export { TEST_OVERRIDES, type TestOverrides } from './module-options.js';
export { resilienceModule } from './resilience.providers.js';
