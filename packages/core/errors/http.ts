export { httpStatusOf, retryAfterOf } from '../failures/failure-of.js';
