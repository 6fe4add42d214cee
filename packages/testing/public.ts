// The entry point `nestjs-seawall/testing`. What is exported here stays for good.
export { ManualClock } from '../core/index.js';
export type { TestOverrides } from '../nestjs/index.js';
export { resetResilience } from './reset.js';
export { ResilienceTestingModule } from './testing.module.js';
