// Uses of 0.2.0's types that a change can easily break. It is compiled, and never run.
import { Injectable } from '@nestjs/common';
import { Adaptive, Cached, Hedge, invalidateCached, Retryable, TimeLimiter, type FailureKind } from 'nestjs-seawall';
import { loadConfig, type LoadedConfig } from 'nestjs-seawall/config';
import { Cache, CacheRegistry, Retry, type AdaptiveState, type CacheStore } from 'nestjs-seawall/core';
import type { CallShedError, RetryEvent, RetryOptions, SpringWords, StoreEvent } from 'nestjs-seawall/core';
import { guardFetch, type GuardFetchOptions } from 'nestjs-seawall/http';
import { meetsGoal, simulate, unprotected, type Scenario, type Scores } from 'nestjs-seawall/simulate';

// Events

export const subjectOf = (e: StoreEvent) => (e.type === 'STORE_COMMAND_FAILED' ? [e.pattern, e.instanceName] : []);

const LABELS: Record<Extract<RetryEvent, { type: 'ERROR' }>['reason'], string> = {
  maxAttempts: 'attempts',
  maxDuration: 'time',
  deadline: 'deadline',
  policy: 'policy',
  retryAfter: 'server',
  budget: 'budget',
  exhaustedOnly: 'asked',
  oneShotArgument: 'stream',
  deadTransaction: 'transaction',
};
const retry = new Retry('r', { jitter: '10ms', maxRetries: 2, includes: ['transient', (error) => error === 1] });
retry.events.onError((e) => LABELS[e.reason]);
retry.events.onError(({ reason }): boolean => {
  switch (reason) {
    case 'deadline':
    case 'oneShotArgument':
    case 'deadTransaction':
      return true;
    case 'maxAttempts':
    case 'maxDuration':
    case 'policy':
    case 'retryAfter':
    case 'budget':
    case 'exhaustedOnly':
      return false;
  }
});
export const isLate = (e: RetryEvent) => e.type === 'ERROR' && e.reason === 'deadline';

export const STATES: Record<AdaptiveState, number> = { HEALTHY: 0, LIMITING: 1, PACING: 2, DOWN: 3 };
export const SHED: Record<CallShedError['reason'], number> = { overloaded: 0, throttled: 1, down: 2, deadline: 3 };
export const KINDS: Record<FailureKind, boolean> = {
  network: true,
  timeout: true,
  throttled: true,
  unavailable: true,
  conflict: true,
  permanent: false,
  bug: false,
  unknown: false,
};

// Configs

const { jitter } = retry.config;
export const jitterMs: number = typeof jitter === 'number' ? jitter * 2 : 0;
const words: SpringWords = { timeout: '2s', delay: 100, multiplier: 2 };
export const options: RetryOptions = { ...words, jitter: 250 };
export const factor: number = options.multiplier ?? 1;

export const caches = loadConfig().cache.instances;
export const registry = (config: LoadedConfig) => new CacheRegistry(config.cache);
export const all: LoadedConfig = { ...loadConfig(), adaptive: {}, hedge: {}, cache: {} };

// Decorators

@Injectable()
export class Films {
  @Cached({ ttl: '1m', key: (id: number) => ['film', id] })
  @Retryable({ maxAttempts: (id: number) => id, timeout: '${TIMEOUT:2s}' })
  @TimeLimiter({ timeoutDuration: (pages: number = 1) => pages * 200 })
  @Hedge({ delay: (...args) => args.length })
  async title(id: number) {
    return String(id);
  }

  @Adaptive({ deadline: '2s', key: (id) => id })
  async *list() {}

  forget = (): Promise<boolean> => invalidateCached(this, 'title', 1);
}

// What a program implements

const store: CacheStore = { get: () => undefined, set() {}, delete() {} };
export const cache = new Cache('c', { store });
export const copy = new Cache('copy', cache.config);
const fetchOptions: GuardFetchOptions = { fetch };
export const guarded: typeof fetch = guardFetch({ execute: retry.execute.bind(retry) }, fetchOptions);

const scenario: Scenario = { normal: { rate: 1, workers: 1, latencyMs: 1 }, trouble: { down: true }, deadlineMs: 9 };
export const played: Promise<Scores> = simulate(scenario, unprotected, 1);
export const met = meetsGoal(
  { served: 1, load: 1, medianMs: 1, p99Ms: 1, recoveryMs: 0, timeline: [] },
  { served: 1, load: 1 },
);
