import { configOf, find, type ConfigOf, type Stack } from '../../config/index.js';
import type { Layer, PatternKey } from '../../core/index.js';
import { planOf } from '../engine/plan.js';
import type { Outage } from '../standard-outages.js';

/** One change to a stack that might cure an outage. Only running it again shows whether it does. */
export interface Remedy {
  readonly pattern: PatternKey;
  readonly option: string;
  readonly value: unknown;
  /** Options that would otherwise hide the change. */
  readonly along?: Layer;
}

/** The figures of an outage by which options are sized. */
interface Needs {
  readonly deadlineMs: number;
  /** Calls a second and calls at once that one replica may have to pass. */
  readonly peakRate: number;
  readonly peakCalls: number;
  /** What one replica can send at once while the upstream is overloaded. Undefined if it is not. */
  readonly bearableCalls: number | undefined;
  readonly quota: number;
  /** Short beside the time that is left once the trouble has ended. */
  readonly briefMs: number;
  /** Whether attempts fail that might succeed if made again. */
  readonly flaky: boolean;
  readonly unreachable: boolean;
}

const rounded = (value: number): number => Math.max(1, Math.ceil(Number(value.toPrecision(2))));

function needsOf(outage: Outage): Needs {
  const { normal, troubled, deadlineMs, replicas, callsEnd, troubleEnds } = planOf(outage);
  const peakRate = Math.max(normal.rate, troubled.rate) / replicas;
  const overloaded = troubled.workers < (troubled.rate * troubled.latencyMs) / 1000;
  const slowestMs = Math.max(normal.latencyMs, troubled.latencyMs) + troubled.tail * troubled.tailMs;
  return {
    deadlineMs,
    peakRate,
    peakCalls: rounded(10 + (2 * peakRate * slowestMs) / 1000),
    bearableCalls: overloaded
      ? rounded((Math.min(3, deadlineMs / troubled.latencyMs / 2) * troubled.workers) / replicas)
      : undefined,
    quota: troubled.quota / replicas,
    briefMs: rounded((callsEnd - troubleEnds) / 20),
    flaky: troubled.failing > 0,
    unreachable: troubled.down || troubled.hangs,
  };
}

type Change = readonly [option: string, value: unknown, along?: Layer] | false;

/** For each pattern, the likeliest first. `config` is undefined if the stack lacks the pattern, which is then added. */
const CHANGES: { readonly [K in PatternKey]?: (config: ConfigOf<K> | undefined, needs: Needs) => Change[] } = {
  circuitBreaker: (config, { briefMs, deadlineMs, flaky, unreachable, quota }) => {
    if (!config) return [unreachable && ['waitDurationInOpenState', briefMs, { slidingWindowSize: 20 }]];
    return [
      config.initialState !== 'CLOSED' && ['initialState', 'CLOSED'],
      config.slowCallDurationThreshold < deadlineMs && ['slowCallDurationThreshold', deadlineMs],
      config.waitDurationInOpenState > briefMs && ['waitDurationInOpenState', briefMs],
      config.enableExponentialBackoff && ['enableExponentialBackoff', false],
      !unreachable && config.failureRateThreshold < 90 && ['failureRateThreshold', 90],
      (unreachable || flaky || quota < Infinity) &&
        config.recordExceptions.length > 0 && ['recordExceptions', ['transient']],
      unreachable && config.minimumNumberOfCalls > 10 && ['minimumNumberOfCalls', 10],
    ];
  },
  rateLimiter: (config, { peakRate, quota, deadlineMs }) => {
    if (!config) return [quota < Infinity && ['replenishRate', quota, { timeoutDuration: 0 }]];
    const { replenishRate, limitForPeriod, limitRefreshPeriod, permits, timeoutDuration } = config;
    const [option, current, seconds] =
      replenishRate === undefined
        ? ['limitForPeriod', limitForPeriod, limitRefreshPeriod / 1000]
        : ['replenishRate', replenishRate, 1];
    const enough = rounded(permits * (2 * peakRate * seconds + 2));
    return [
      current < enough && [option, enough],
      timeoutDuration > deadlineMs / 4 && ['timeoutDuration', 0],
      current > permits * quota * seconds && [option, rounded(permits * quota * seconds)],
    ];
  },
  bulkhead: (config, { peakCalls, bearableCalls, deadlineMs }) => [
    bearableCalls !== undefined &&
      config?.maxConcurrentCalls !== bearableCalls && ['maxConcurrentCalls', bearableCalls],
    bearableCalls === undefined &&
      !!config &&
      config.maxConcurrentCalls < peakCalls && ['maxConcurrentCalls', peakCalls],
    !!config && config.maxWaitDuration > deadlineMs / 4 && ['maxWaitDuration', rounded(deadlineMs / 10)],
    !!config && config.maxWaitDuration === 0 && config.queueCapacity > 0 && ['queueCapacity', 0],
  ],
  timeLimiter: (config, { deadlineMs, unreachable }) => [
    (config ? config.timeoutDuration !== deadlineMs : unreachable) && ['timeoutDuration', deadlineMs],
    config?.cancelRunningFuture === false && ['cancelRunningFuture', true],
  ],
  retry: (config, { deadlineMs, flaky }) => {
    const soon = rounded(deadlineMs / 20);
    if (!config) return [];
    return [
      config.maxAttempts > 1 && ['maxAttempts', 1],
      flaky && config.waitDuration > deadlineMs / 4 && ['waitDuration', soon],
      flaky && config.retryExceptions.length > 0 && ['retryExceptions', ['transient']],
    ];
  },
  adaptive: (config, { deadlineMs, bearableCalls = Infinity }) =>
    config
      ? [
          config.deadline !== deadlineMs && ['deadline', deadlineMs],
          config.maxConcurrentCalls < Infinity && ['maxConcurrentCalls', Infinity],
          config.minConcurrentCalls > bearableCalls && ['minConcurrentCalls', 1],
          config.queueCapacity < 1000 && ['queueCapacity', 10_000],
        ]
      : [],
};

/** Changes to the patterns that the stack has come before those that add one. */
export function remediesFor(stack: Stack, outage: Outage): Remedy[] {
  const needs = needsOf(outage);
  const remedies = (Object.keys(CHANGES) as PatternKey[]).flatMap((pattern) => {
    const member = find(stack, pattern);
    const changes = (CHANGES[pattern] as (config: unknown, needs: Needs) => Change[])(
      member && configOf(member),
      needs,
    );
    return changes
      .filter((change) => change !== false)
      .map(([option, value, along]) => ({ pattern, option, value, along }));
  });
  return remedies.sort((a, b) => Number(!find(stack, a.pattern)) - Number(!find(stack, b.pattern)));
}

/** `order` is that of all patterns, and places one that is added. */
export function withRemedy(
  stack: Stack,
  { pattern, option, value, along }: Remedy,
  order: readonly PatternKey[],
): Stack {
  const { name = 'added', given } = find(stack, pattern) ?? {};
  const changed = { pattern, name, given: { ...given, ...along, [option]: value } };
  return order.flatMap((key) => (key === pattern ? changed : (find(stack, key) ?? [])));
}
