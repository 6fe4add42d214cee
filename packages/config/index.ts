// What the Nest module, the simulator and the command line may use.
export { advise } from './advice/advise.js';
export { configOf, find, timeLimitsOf, type ConfigOf, type Member, type Stack } from './advice/stack.js';
export { leafOptions } from './binding/vocabulary.js';
export type { ConfigSources, Configuration, ExtraSources } from './configuration.js';
export { checkErrorNames, KEEP_NAMES, libraryIsMinified } from './lost-names.js';
export { nested } from './nesting.js';
export { ANY_OTHER, check, type CheckReport, type EffectiveValue } from './offline/check.js';
export { readInstance, type InstanceSettings } from './offline/read-instance.js';
export { plainValue } from './plain-value.js';
export { readConfiguration } from './read-configuration.js';
export { settleProblems } from './settle-problems.js';
export { checkNamedFiles, describeSearch, describeSources, overlookedFiles } from './source-checks.js';
export { looseName } from './sources/property.js';
export { watchFiles } from './watch-files.js';
