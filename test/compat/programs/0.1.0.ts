// Uses of 0.1.0's types that a change can easily break. It is compiled, and never run.
import { Injectable } from '@nestjs/common';
import { CircuitBreaker, RateLimiter, ResilienceModule, Retryable, TimeLimiter } from 'nestjs-seawall';
import type { ResilienceModuleAsyncOptions, RetryableOptions } from 'nestjs-seawall';
import type { CheckpointStore } from 'nestjs-seawall/batch';
import { loadConfig, type ConfigSources, type LoadedConfig } from 'nestjs-seawall/config';
import { Bulkhead, Retry, RetryRegistry, TimeLimiter as Limiter } from 'nestjs-seawall/core';
import type {
  BulkheadConfig,
  CallContext,
  CircuitState,
  RetryEvent,
  RetryOptions,
  StoreEvent,
} from 'nestjs-seawall/core';
import type { RedisStore } from 'nestjs-seawall/redis';

// Events

export const describeEvent = (e: StoreEvent) => (e.type === 'STORE_LOST' ? e.error : e.downtimeMs);
export const watch = (store: RedisStore) =>
  store.events.onEvent((e) => (e.type === 'STORE_LOST' ? String(e.error) : e.downtimeMs.toFixed()));

type Reason = Extract<RetryEvent, { type: 'ERROR' }>['reason'];
const LABELS: Record<Reason, string> = {
  maxAttempts: 'attempts',
  maxDuration: 'time',
  policy: 'policy',
  retryAfter: 'server',
  budget: 'budget',
  exhaustedOnly: 'asked',
};
const retry = new Retry('r');
retry.events.onError((e) => LABELS[e.reason]);
retry.events.onEvent((e: RetryEvent) => e.type === 'ERROR' && LABELS[e.reason]);

export const COUNTS: Record<RetryEvent['type'], number> = { RETRY: 0, SUCCESS: 0, ERROR: 0, IGNORED_ERROR: 0 };
export const LEVELS: Record<CircuitState, number> = {
  CLOSED: 0,
  OPEN: 1,
  HALF_OPEN: 2,
  FORCED_OPEN: 3,
  DISABLED: 4,
  METRICS_ONLY: 5,
};

// Configs

export const jitter: string = retry.config.jitter.toUpperCase();
export const word: 'none' | 'full' | 'decorrelated' = retry.config.jitter;
export const copy = new Retry('copy', retry.config);
export const config: BulkheadConfig = { ...new Bulkhead('b').config, maxConcurrentCalls: 1 };

export const empty: LoadedConfig = { retry: {}, circuitBreaker: {}, rateLimiter: {}, timeLimiter: {}, bulkhead: {} };
export const loaded: LoadedConfig = loadConfig();
export const registry = new RetryRegistry(empty.retry);

// Options with fields of the program's own

interface Limits {
  ms: number;
}
interface ClientOptions extends RetryOptions {
  timeout: { connect: number; read: number };
  delay?: (attempt: number) => number;
  includes?: string[];
  maxRetries?: number;
  maxDelay?: Limits | null;
}
interface MethodOptions extends RetryableOptions {
  timeout?: boolean;
}
export const client = (options: ClientOptions) => new Retry('client', options);
export const guarded = (options: MethodOptions) => Retryable(options);

// Functions as options

const attempts = (n = 3) => n;
export const limiters = [
  new Limiter('a', { timeoutDuration: () => '1s' }),
  new Limiter('b', { timeoutDuration: attempts }),
  new Limiter('c', { timeoutDuration: (ms = 1000) => ms }),
  new Limiter('d', { timeoutDuration: (ms?: number) => ms ?? 1000 }),
];
export const asked = ({ maxAttempts }: RetryOptions) =>
  typeof maxAttempts === 'function' ? maxAttempts() : maxAttempts;

@Injectable()
export class Payments {
  @Retryable({ maxAttempts: (n = 3) => n, stateful: true, key: (order: { id: string }) => order.id })
  @CircuitBreaker({ name: 'pay', key: (id) => id })
  @RateLimiter({ name: 'pay', key: (tenant = 'none') => tenant })
  @TimeLimiter({ timeoutDuration: '${LIMIT:2s}' })
  async pay() {}
}

export const sources: ConfigSources = {
  predicates: { IsEmpty: (rows: unknown[]) => !rows.length, Yes: (_x = 0) => true },
};
export const later: ResilienceModuleAsyncOptions = { useFactory: (file = 'a.yml') => ({ file }) };
export const module = ResilienceModule.forRootAsync({ useFactory: (file: string) => ({ file }), inject: ['FILE'] });

// What a program implements

export const store: CheckpointStore = { load: () => undefined, save() {} };
export const context: CallContext = {
  signal: new AbortController().signal,
  retryCount: 0,
  lastError: undefined,
  retryName: undefined,
  attributes: new Map(),
  setExhaustedOnly() {},
};
