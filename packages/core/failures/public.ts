export { addFailureReader, type FailureReader } from './custom-readers.js';
export { failureOf } from './failure-of.js';
export type { Failure, FailureKind } from './failure.js';
