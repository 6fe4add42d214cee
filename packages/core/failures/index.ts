export { httpStatusOf, isDeadTransaction, retryAfterOf, wasNeverSent } from './failure-of.js';
export { isTransient } from './failure.js';
export { layersToStore, type ErrorLayer } from './reading.js';
export { STORED_FINDING } from './stored-finding.js';
