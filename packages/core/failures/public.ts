export { failureOf } from './failure-of.js';
export type { Failure, FailureKind } from './failure.js';
