import { commonOptions, keyedOptions, traceOptions } from '../options/shared-options.js';
import type { CommonOptions, KeyedOptions, Resolved, TraceOptions } from '../options/shared-options.js';
import { sharingOptions, type SharingOptions } from '../store/options.js';

/** Options that the circuit breaker, the rate limiter and the bulkhead all take. */
export interface GateOptions extends CommonOptions, KeyedOptions, SharingOptions, TraceOptions {}

export type GateConfig<Options, Overrides> = Resolved<Options, Overrides & TraceOptions>;

export const gateOptions = { ...keyedOptions, ...sharingOptions, ...traceOptions, ...commonOptions };
