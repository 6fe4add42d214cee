// What the Nest module may use.
export type { ConfigSources, Configuration, ExtraSources } from './configuration.js';
export { checkErrorNames, KEEP_NAMES, libraryIsMinified } from './lost-names.js';
export { readConfiguration } from './read-configuration.js';
export { settleProblems } from './settle-problems.js';
export { checkNamedFiles, describeSearch, describeSources, overlookedFiles } from './source-checks.js';
export { looseName } from './sources/property.js';
export { watchFiles } from './watch-files.js';
