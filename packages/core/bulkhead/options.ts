import type { Duration } from '../options/duration.js';
import { gateOptions, type GateConfig, type GateOptions } from '../policy/gate-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export interface BulkheadOptions extends GateOptions {
  /** How many calls may run at once. 0 refuses every call. @default 25 */
  maxConcurrentCalls?: number;
  /** How long a call may wait for a slot. With 0, a call waits only if `queueCapacity` is set, and then without limit. @default 0 */
  maxWaitDuration?: Duration;
  /** How many calls may wait. @default 10000 with a `maxWaitDuration`, otherwise 0 */
  queueCapacity?: number;
}

export type BulkheadConfig = GateConfig<BulkheadOptions, { maxWaitDuration: number }>;

const DEFAULT_QUEUE = 10_000;

export const bulkheadPattern: Pattern<BulkheadConfig> = {
  key: 'bulkhead',
  title: 'Bulkhead',
  aspectOrder: INNERMOST - 1,
  options: {
    maxConcurrentCalls: {
      type: 'integer',
      default: 25,
      min: 0,
      description: 'How many calls may run at once. 0 refuses every call.',
    },
    maxWaitDuration: {
      type: 'duration',
      default: 0,
      min: 0,
      description:
        'How long a call may wait for a slot. With 0, a call waits only if `queueCapacity` is set, and then without limit.',
    },
    queueCapacity: {
      type: 'integer',
      min: 0,
      description: `How many calls may wait. Unless set: ${DEFAULT_QUEUE} with a \`maxWaitDuration\`, otherwise 0.`,
    },
    ...gateOptions,
  },
  oldNames: {
    maxConcurrentCall: { sets: ['maxConcurrentCalls'] },
    maxWaitTime: { sets: ['maxWaitDuration'] },
  },
  derived: (config) => ({ queueCapacity: config.queueCapacity ?? (config.maxWaitDuration > 0 ? DEFAULT_QUEUE : 0) }),
};
