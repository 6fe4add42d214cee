export { isTransient } from './failure.js';
