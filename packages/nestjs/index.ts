// What the packages above this one may use.
export type { Usage } from './wiring/declarations.js';
export { eachInstance } from './logging/each-instance.js';
export { networkCauseOf } from './logging/error-cause.js';
export type { FallbackEvent } from './fallbacks/fallback-events.js';
export { logger } from './logging/logger.js';
export { ResilienceApp } from './app/resilience-app.js';
export { standaloneRegistries } from './binding/standalone-policies.js';
export { TEST_OVERRIDES, type TestOverrides } from './app/module-options.js';
export { resilienceModule } from './resilience.providers.js';
