// What the command line may use.
export { TrafficError } from './rehearsal/programme.js';
export { rehearse, type Rehearsal } from './rehearsal/rehearse.js';
export { htmlReport } from './report/html-report.js';
export { jsonReport } from './report/json-report.js';
export { textReport } from './report/text-report.js';
