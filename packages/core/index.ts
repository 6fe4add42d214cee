// What the other packages may use: the public entry point, and the parts that users do not get.
export * from './public.js';
export { gapInKey, givenKey, keyOfArguments, type EntryAddress } from './cache/address.js';
export { defaultsOf, gapIn, spellingsOf, type ParameterDefault } from './cache/parameter-defaults.js';
export { SharedCall } from './cache/shared-run.js';
export { Unshareable } from './cache/unshareable.js';
export { Call } from './call/call.js';
export { UNRECOVERED, type Recovery, type Stage, type Step } from './call/stage.js';
export type { CallKey } from './call/contract.js';
export { Executor } from './call/executor.js';
export { followSignal, isAbortSignal } from './call/follow-signal.js';
export { pipelineOf, runCall } from './call/pipeline.js';
export { CallFrame } from './call/call-frame.js';
export { changingState } from './call/side-effects.js';
export { Tail } from './call/tail.js';
export { carryTimeLeft } from './call/time-left.js';
export { noteLastValue } from './circuit-breaker/last-value.js';
export { CIRCUIT_STATES } from './circuit-breaker/options.js';
export { LinkedList } from './collections/linked-list.js';
export type { WindowTotals } from './collections/sliding-window.js';
export { causeChain, wrappedErrors } from './errors/causes.js';
export { describeProblem, RefusalError } from './errors/errors.js';
export {
  CLASS_NAMES,
  classNamesOf,
  errorDistance,
  isErrorClass,
  isErrorMatcher,
  matchesAny,
  namesError,
  nearestDistance,
  NO_MATCH,
  type Predicate,
} from './failures/matching.js';
export {
  describeBug,
  describeError,
  describeValue,
  hasMethod,
  isObject,
  printable,
  propertyOf,
  quote,
} from './errors/text.js';
export type { Unsubscribe } from './events/event-publisher.js';
export { EventPublisher, type ListenerOf } from './events/event-publisher.js';
export { processLogger, reportFailure } from './events/logger.js';
export * from './failures/index.js';
export { parameterList } from './functions/parameter-list.js';
export type { Findings, Layer, OptionDescription, OptionsDescription, OptionTable } from './options/description.js';
export { parseDuration } from './options/duration.js';
export { nearestName, nearestOption, relaxed } from './options/nearest-name.js';
export { isRecord, mismatch, parseAnyForm, parseOptions, writableOptions } from './options/parse-options.js';
export { expectationOf, parseValue } from './options/parse-value.js';
export { Problems } from './options/problems.js';
export { checkOptions, mergeLayers, resolveConfig } from './options/resolve-options.js';
export type { FromArguments } from './options/shared-options.js';
export { PATTERN_KEYS, patterns, type OptionsByPattern, type PatternKey, type Registries } from './patterns.js';
export { KeyedPolicy } from './policy/keyed-policy.js';
export { NamedPolicy } from './policy/named-policy.js';
export type { Declaration } from './registry/catalogue.js';
export { inheritedConfigs } from './registry/inheritance.js';
export { Registry, type RegistryChange } from './registry/registry.js';
export { backoffWait } from './retry/backoff.js';
export { isRetryListener } from './retry/listeners.js';
export type * from './store/shared-state.js';
export { StoreEvents } from './store/store.js';
export { Scheduler } from './time/scheduler.js';
export { systemClock } from './time/system-clock.js';
export { TimerHeap, type HeapEntry } from './time/timer-heap.js';
