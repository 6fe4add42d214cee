import type { Duration } from '../options/duration.js';
import {
  commonOptions,
  traceOptions,
  type CommonOptions,
  type PerCall,
  type Resolved,
  type TraceOptions,
} from '../options/shared-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export interface TimeLimiterOptions extends CommonOptions, TraceOptions {
  /** How long a call may take. @default '1s' */
  timeoutDuration?: PerCall<Duration>;
  /** Whether a timeout aborts the call's signal. @default true */
  cancelRunningFuture?: boolean;
}

export type TimeLimiterConfig = Resolved<TimeLimiterOptions, TraceOptions & { timeoutDuration: number }>;

export const timeLimiterPattern: Pattern<TimeLimiterConfig> = {
  key: 'timeLimiter',
  title: 'TimeLimiter',
  aspectOrder: INNERMOST - 2,
  options: {
    timeoutDuration: {
      type: 'duration',
      default: 1000,
      min: 0,
      perCall: true,
      description: 'How long a call may take.',
    },
    cancelRunningFuture: { type: 'boolean', default: true, description: "A timeout aborts the call's signal." },
    ...traceOptions,
    ...commonOptions,
  },
};
