export { httpStatusOf, isDeadTransaction, retryAfterOf, wasNeverSent } from './failure-of.js';
export { FAILURE_KINDS, isFailureKind, isTransient } from './failure.js';
export type { Finding } from './finding.js';
export { STORED_FINDING } from './read-error.js';
export { layersOf } from './reading.js';
