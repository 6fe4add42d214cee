import type { ErrorMatcher } from '../failures/matching.js';
import type { Duration } from '../options/duration.js';
import {
  commonOptions,
  keyedOptions,
  traceOptions,
  type CommonOptions,
  type KeyedOptions,
  type Resolved,
  type TraceOptions,
} from '../options/shared-options.js';
import { INNERMOST, type Pattern } from '../policy/pattern.js';

export interface AdaptiveOptions extends CommonOptions, KeyedOptions, TraceOptions {
  /** How long a call may take in all, queueing and retries included. @default '10s' */
  deadline?: Duration;
  /** Whether the method is safe to run twice. Only then are transient failures retried. @default false */
  idempotent?: boolean;
  /** The most attempts for one call of an idempotent method, counting the first. @default 3 */
  maxAttempts?: number;
  /** The limit that it learns is never lower. @default 1 */
  minConcurrentCalls?: number;
  /** The limit is never higher, even while the upstream is healthy. @default 'unlimited' */
  maxConcurrentCalls?: number | 'unlimited';
  /** How many calls may wait. @default 10000 */
  queueCapacity?: number;
  /** Errors to retry, besides the transient ones. @default none */
  retryExceptions?: readonly ErrorMatcher[];
  /** Errors that are not retried or held against the upstream, besides permanent failures and bugs. @default none */
  ignoreExceptions?: readonly ErrorMatcher[];
}

export type AdaptiveConfig = Resolved<AdaptiveOptions, { deadline: number; maxConcurrentCalls: number }>;

const NONE = Object.freeze([]);

export const adaptivePattern: Pattern<AdaptiveConfig> = {
  key: 'adaptive',
  title: 'Adaptive',
  aspectOrder: INNERMOST - 2,
  options: {
    deadline: {
      type: 'duration',
      default: 10_000,
      above: 0,
      description: 'How long a call may take in all, queueing and retries included.',
    },
    idempotent: {
      type: 'boolean',
      default: false,
      description: 'The method is safe to run twice. Only then are transient failures retried.',
    },
    maxAttempts: {
      type: 'integer',
      default: 3,
      min: 1,
      description: 'The most attempts for one call of an idempotent method, counting the first.',
    },
    minConcurrentCalls: {
      type: 'integer',
      default: 1,
      min: 1,
      description: 'The limit that it learns is never lower.',
    },
    maxConcurrentCalls: {
      type: 'integer',
      min: 1,
      unlimited: true,
      description: 'The limit is never higher, even while the upstream is healthy. Unless set: unlimited.',
    },
    queueCapacity: { type: 'integer', default: 10_000, min: 0, description: 'How many calls may wait.' },
    retryExceptions: { type: 'errors', default: NONE, description: 'Errors to retry, besides the transient ones.' },
    ignoreExceptions: {
      type: 'errors',
      default: NONE,
      description: 'Errors that are not retried or held against the upstream, besides permanent failures and bugs.',
    },
    ...traceOptions,
    ...keyedOptions,
    ...commonOptions,
  },
  derived: ({ maxConcurrentCalls = Infinity }) => ({ maxConcurrentCalls }),
  check({ minConcurrentCalls, maxConcurrentCalls }, _given, { errors }) {
    if (minConcurrentCalls <= maxConcurrentCalls) return;
    errors.push({
      key: 'minConcurrentCalls',
      message: `is above maxConcurrentCalls (${maxConcurrentCalls}); lower it`,
    });
  },
};
