import { beforeEach, describe, expect, it } from '@jest/globals';
import { manualEnvironment, reload } from '../../../test/support/manual-environment.js';
import { eventsOf, thrownBy } from '../../../test/support/watched-calls.js';
import { patterns, Problems } from '../index.js';
import {
  Bulkhead,
  CircuitBreaker,
  CircuitBreakerRegistry,
  RateLimiter,
  RateLimiterRegistry,
  ResilienceConfigError,
  Retry,
  RetryBudget,
  RetryRegistry,
  TimeLimiter,
  TimeLimiterRegistry,
} from '../public.js';

let env;
beforeEach(() => void (env = manualEnvironment()));

const registryWith = (config = {}) => new RetryRegistry(config, env);
const problemsOf = (action) => thrownBy(action).problems.map(({ key, message }) => `${key}: ${message}`);

describe.each([
  ['retry', Retry, 5],
  ['circuitBreaker', CircuitBreaker, 4],
  ['rateLimiter', RateLimiter, 3],
  ['timeLimiter', TimeLimiter, 2],
  ['bulkhead', Bulkhead, 1],
])('the %s registry', (key, Policy, depth) => {
  const { Registry, pattern } = patterns[key];

  it('creates an instance once, with the options of the first request', () => {
    const registry = new Registry();
    const first = registry[key]('a', { eventConsumerBufferSize: 7 });
    expect(first).toBeInstanceOf(Policy);
    expect(registry[key]('a', { eventConsumerBufferSize: 9 })).toBe(first);
    expect([first.name, first.config.eventConsumerBufferSize]).toEqual(['a', 7]);
  });

  it('needs a name', () => {
    expect(() => new Registry()[key]('')).toThrow(`A ${Policy.name} needs a name as its first argument, but got ''.`);
    expect(() => new Policy({})).toThrow(`A ${Policy.name} needs a name as its first argument, but got an object.`);
  });

  it("has Resilience4j's key and nesting order", () => {
    expect([pattern.key, pattern.aspectOrder]).toEqual([key, 2_147_483_647 - depth]);
  });
});

describe('a registry', () => {
  it('has its configured instances from the start, and finds without creating', () => {
    const registry = registryWith({ configs: { template: {} }, instances: { a: {}, b: null } });
    expect(registry.find('c')).toBeUndefined();
    expect(registry.getAll().map((retry) => retry.name)).toEqual(['a', 'b']);
    expect(registry.find('a')).toBe(registry.retry('a'));
  });

  it('tells of entries added, replaced and removed', async () => {
    const registry = registryWith();
    const [events, heard] = [eventsOf(registry), []];
    for (const method of ['onEntryAdded', 'onEntryReplaced', 'onEntryRemoved']) {
      registry.events[method]((event) => heard.push(`${method} ${event.type}`));
    }
    await env.clock.advance(5);
    const [made, mine] = [registry.retry('a'), new Retry('mine')];
    expect(registry.replace('a', mine)).toBe(made);
    expect(registry.retry('a')).toBe(mine);
    expect(registry.remove('a')).toBe(mine);
    expect(events).toEqual([
      { type: 'ADDED', name: 'a', time: 5, entry: made },
      { type: 'REPLACED', name: 'a', time: 5, entry: mine, oldEntry: made },
      { type: 'REMOVED', name: 'a', time: 5, entry: mine },
    ]);
    expect(heard).toEqual(['onEntryAdded ADDED', 'onEntryReplaced REPLACED', 'onEntryRemoved REMOVED']);
  });

  it('changes nothing for an unknown name, and refuses another pattern', () => {
    const registry = registryWith();
    const events = eventsOf(registry);
    expect([registry.remove('a'), registry.replace('a', new Retry('a'))]).toEqual([undefined, undefined]);
    expect([events, registry.getAll()]).toEqual([[], []]);
    expect(() => registry.replace('a', new Bulkhead('a'))).toThrow('replace() takes a Retry, but got an object.');
  });

  it('forgets the options of an instance that is removed', () => {
    const registry = registryWith({ instances: { a: {} } });
    registry.retry('a', { maxAttempts: 9 });
    registry.remove('a');
    reload(registry, { instances: { a: {} } });
    expect(registry.retry('a').config.maxAttempts).toBe(3);
  });

  it('stops the timers of a breaker that is removed', () => {
    const cycling = { automaticTransitionFromOpenToHalfOpenEnabled: true, maxWaitDurationInHalfOpenState: 1000 };
    const registry = new CircuitBreakerRegistry({}, env);
    registry.circuitBreaker('a', cycling).transitionTo('OPEN');
    registry.remove('a');
    expect(env.clock.pendingTimers).toBe(0);
  });

  it('gives a configured limiter only the permits that the first request for it asks for', () => {
    const registry = new RateLimiterRegistry({ instances: { a: { timeoutDuration: 0 } } }, env);
    expect(registry.rateLimiter('a', { limitForPeriod: 2 }).metrics.availablePermissions).toBe(2);
  });

  it('ignores options that come after a first request without any', () => {
    const registry = registryWith({ instances: { configured: {} } });
    for (const name of ['configured', 'new']) {
      registry.retry(name);
      expect(registry.retry(name, { maxAttempts: 9 }).config.maxAttempts).toBe(3);
    }
  });

  it('creates nothing from bad options', () => {
    const registry = registryWith();
    expect(thrownBy(() => registry.retry('a', { maxAttempts: 0 }))).toMatchObject({
      instanceName: 'a',
      problems: [{ key: 'retry.instances.a.maxAttempts' }],
    });
    expect(registry.retry('a', { maxAttempts: 2 }).config.maxAttempts).toBe(2);
  });

  it('lists every mistake of its configuration at once', () => {
    const config = {
      configs: { base: { waitDuration: 'soon' } },
      instances: { a: 5, b: { stateful: true, resultPredicate: () => true } },
    };
    expect(thrownBy(() => registryWith(config)).problems.map((problem) => problem.key)).toEqual([
      'retry.configs.base.waitDuration',
      'retry.instances.a',
      'retry.instances.b.resultPredicate',
    ]);
    expect(problemsOf(() => registryWith({ instances: [] }))).toEqual([
      'retry.instances: expected an object of options by name, but got a list',
    ]);
  });

  it('warns of options at the wrong level, and of a doubtful one once', () => {
    registryWith({ maxAttempts: 5, configs: {}, instances: { a: { randomizedWaitFactor: 0.1 } } });
    expect(env.warnings).toEqual([
      'retry.maxAttempts: unknown key, ignored; options go under configs.default or instances.<name>',
      'retry.instances.a.randomizedWaitFactor: has no effect on the wait; add enableRandomizedWait: true',
    ]);
  });

  it('refuses a configuration of more than 100,000 instances', () => {
    const instances = Object.fromEntries(Array.from({ length: 100_001 }, (_, i) => [i, undefined]));
    expect(problemsOf(() => new patterns.timeLimiter.Registry({ instances }))).toEqual([
      'timeLimiter: more than 100000 instances; for state per tenant or host, use one instance and a key',
    ]);
  });

  it('stops the timer of an instance that is replaced, unless by itself', () => {
    const registry = new CircuitBreakerRegistry({}, env);
    const timed = registry.circuitBreaker('b', { initialState: 'HALF_OPEN', maxWaitDurationInHalfOpenState: 100 });
    registry.replace('b', timed);
    expect(env.clock.pendingTimers).toBe(1);
    registry.replace('b', new CircuitBreaker('b', {}, env));
    expect(env.clock.pendingTimers).toBe(0);
  });

  it('refuses to create instance 100,001 on request, and still serves the others', () => {
    const registry = new TimeLimiterRegistry({}, env);
    for (let i = 0; i < 100_000; i++) registry.timeLimiter(`t${i}`);
    expect(problemsOf(() => registry.timeLimiter('one more'))).toEqual([
      'timeLimiter: more than 100000 instances; for state per tenant or host, use one instance and a key',
    ]);
    expect(registry.timeLimiter('t0').name).toBe('t0');
  });
});

describe('inheritance', () => {
  const layered = (lower, higher, Registry = RetryRegistry) =>
    new Registry({ configs: { default: lower }, instances: { a: higher } }, env).find('a').config;

  it('goes field by field: default, the chain of bases, code, the instance', () => {
    const fields = ['maxAttempts', 'waitDuration', 'maxDuration', 'maxRetryAfter', 'stateCapacity'];
    const from = (level) => Object.fromEntries(fields.slice(level - 1).map((field) => [field, level]));
    const registry = registryWith({
      configs: { default: from(1), root: from(2), base: { ...from(3), baseConfig: 'root' }, other: {} },
      instances: { a: { ...from(5), baseConfig: 'base' } },
    });
    const { config } = registry.retry('a', { ...from(4), baseConfig: 'other' });
    expect(fields.map((field) => config[field])).toEqual([1, 2, 3, 4, 5]);
    expect(config).not.toHaveProperty('baseConfig');
  });

  it("takes the config of the instance's own name, unless it names another", () => {
    const registry = registryWith({ configs: { a: { maxAttempts: 7 }, b: { maxAttempts: 8 } } });
    expect(registry.retry('a').config.maxAttempts).toBe(7);
    expect(registry.retry('b', { baseConfig: 'default' }).config.maxAttempts).toBe(3);
  });

  it('lets default have a base of its own, which wins again where it is named', () => {
    const registry = registryWith({
      configs: { root: { maxAttempts: 7, waitDuration: 7 }, default: { baseConfig: 'root', maxAttempts: 8 } },
    });
    expect(registry.retry('a').config).toMatchObject({ maxAttempts: 8, waitDuration: 7 });
    expect(registry.retry('b', { baseConfig: 'root' }).config.maxAttempts).toBe(7);
  });

  it('replaces lists and merges groups', () => {
    const lower = { ignoreExceptions: [404, 409], backoff: { delay: 10, multiplier: 2 } };
    expect(layered(lower, { ignoreExceptions: [], backoff: { multiplier: 3 } })).toMatchObject({
      ignoreExceptions: [],
      backoff: { delay: 10, multiplier: 3 },
    });
  });

  it.each([
    [{ waitDuration: 1 }, { backoff: { delay: 2 } }, { waitDuration: 2 }],
    [{ backoff: { delay: 2 } }, { waitDuration: 1 }, { waitDuration: 1, backoff: { delay: 1 } }],
    [{ enableExponentialBackoff: true }, { backoff: { multiplier: 0 } }, { enableExponentialBackoff: false }],
    [{ enableExponentialBackoff: true }, { backoff: { delay: 2 } }, { enableExponentialBackoff: true }],
    [{ exponentialMaxWaitDuration: 9 }, { backoff: { delay: 2 } }, { exponentialMaxWaitDuration: 9 }],
    [{ retryExceptions: [500] }, { retryFor: [503] }, { retryExceptions: [], retryFor: [503] }],
    [{ retryFor: [503] }, { retryExceptions: [500] }, { retryExceptions: [500], retryFor: [] }],
    [{ retryFor: [503], retryExceptions: [500] }, {}, { retryExceptions: [500], retryFor: [503] }],
  ])('of %j by %j lets the higher layer win in either vocabulary', (lower, higher, config) => {
    expect(layered(lower, higher)).toMatchObject(config);
  });

  it('drops an inherited cap for a maxDelay, and an inherited bucket for a limit per period', () => {
    expect(layered({ exponentialMaxWaitDuration: 9 }, { backoff: { maxDelay: 99 } })).not.toHaveProperty(
      'exponentialMaxWaitDuration',
    );
    const bucket = { replenishRate: 5, burstCapacity: 9 };
    expect(layered(bucket, { limitForPeriod: 2 }, RateLimiterRegistry)).not.toHaveProperty('replenishRate');
    expect(layered(bucket, { permits: 2 }, RateLimiterRegistry)).toMatchObject(bucket);
  });

  const chainOf = (length) =>
    Object.fromEntries(Array.from({ length }, (_, i) => [`c${i}`, i > 0 ? { baseConfig: `c${i - 1}` } : {}]));

  it.each([
    [
      { instances: { a: { baseConfig: 'x' } } },
      "instances.a.baseConfig: there is no config named 'x'; add it under configs",
    ],
    [
      { configs: { fast: {}, slow: {} }, instances: { a: { baseConfig: 'slwo' } } },
      "instances.a.baseConfig: there is no config named 'slwo'; the nearest is 'slow'",
    ],
    [
      { configs: { default: { baseConfig: 'default' } }, instances: { a: {} } },
      "configs.default.baseConfig: the configs inherit in a cycle: 'default' → 'default'",
    ],
    [{ configs: chainOf(33) }, 'configs.c32.baseConfig: the configs inherit more than 32 deep'],
  ])('names a broken chain, once', (config, problem) => {
    expect(problemsOf(() => registryWith(config))).toEqual([`retry.${problem}`]);
  });

  it('needs a registry', () => {
    expect(problemsOf(() => new Retry('a', { baseConfig: 'base' }))).toEqual([
      "Retry 'a'.baseConfig: only a registry has configs; get the instance from one",
    ]);
  });

  it('treats __proto__ and constructor as names like any other', () => {
    const registry = registryWith(JSON.parse('{ "instances": { "__proto__": { "maxAttempts": 7 } } }'));
    expect(['__proto__', 'constructor'].map((name) => registry.retry(name).config.maxAttempts)).toEqual([7, 3]);
  });

  it('merges a group of options field by field', () => {
    const registry = registryWith({
      configs: { default: { budget: { ratio: 0.5, minPerSecond: 3 } } },
      instances: { a: { budget: { minPerSecond: 7 } } },
    });
    expect(registry.retry('a').config.budget).toEqual({ ratio: 0.5, minPerSecond: 7 });
  });

  it('puts a ready-made object in place of inherited fields, and the reverse', () => {
    const budget = new RetryBudget();
    const fields = { ratio: 0.5, minPerSecond: 3 };
    const budgetOf = (inherited, own) =>
      registryWith({ configs: { default: { budget: inherited } } }).retry('a', { budget: own }).config.budget;
    expect(budgetOf(fields, budget)).toBe(budget);
    expect(budgetOf(budget, fields)).toEqual(fields);
  });

  it("lets a config name 'default' as its base though there is none", () => {
    const registry = registryWith({ configs: { a: { baseConfig: 'default', maxAttempts: 7 } } });
    expect(registry.retry('a').config.maxAttempts).toBe(7);
  });

  it('lets a multiplier in backoff replace an inherited one, and 0 switch growth off', () => {
    const registry = registryWith({
      configs: { default: { enableExponentialBackoff: true, exponentialBackoffMultiplier: 5 } },
    });
    const growthWith = (name, multiplier) => {
      const { config } = registry.retry(name, { backoff: { multiplier } });
      return config.enableExponentialBackoff && config.exponentialBackoffMultiplier;
    };
    expect([growthWith('a', 2), growthWith('b', () => 2), growthWith('c', 0)]).toEqual([2, 2, false]);
  });

  it('lets exponentialBackoffMultiplier replace an inherited backoff.multiplier', () => {
    const registry = registryWith({ configs: { default: { backoff: { multiplier: 2 } } } });
    expect(registry.retry('a', { exponentialBackoffMultiplier: 5 }).config.exponentialBackoffMultiplier).toBe(5);
  });

  it('takes ringBufferSizeInClosedState to mean a count, whatever window is inherited', () => {
    const registry = new CircuitBreakerRegistry({ configs: { default: { slidingWindowType: 'TIME_BASED' } } }, env);
    expect(registry.circuitBreaker('b', { ringBufferSizeInClosedState: 7 }).config.slidingWindowType).toBe(
      'COUNT_BASED',
    );
  });
});

describe('a reload', () => {
  it("keeps an instance, its listeners and its code's options, and drops what the file no longer says", async () => {
    const registry = registryWith({ instances: { a: { maxAttempts: 9, maxDuration: 9 } } });
    const retry = registry.retry('a', { waitDuration: 0 });
    const events = eventsOf(retry);
    reload(registry, { configs: { default: { maxAttempts: 2 } }, instances: { b: {} } });
    await retry.execute(() => Promise.reject('boom')).catch(() => undefined);
    expect(events).toMatchObject([{ waitMs: 0 }, { reason: 'maxAttempts', attempt: 2 }]);
    expect(retry.config).not.toHaveProperty('maxDuration');
    expect([registry.find('b'), registry.retry('later')].map((each) => each.config.maxAttempts)).toEqual([2, 2]);
  });

  it('that is bad changes nothing', () => {
    const registry = registryWith({ instances: { a: { maxAttempts: 9 } } });
    const bad = { instances: { a: { maxAttempts: 2 }, b: { maxAttempts: 0 } } };
    expect(() => reload(registry, bad)).toThrow(ResilienceConfigError);
    expect(registry.getAll().map((retry) => retry.config.maxAttempts)).toEqual([9]);
  });

  it('leaves an instance given to replace() alone', () => {
    const registry = registryWith({ instances: { a: {} } });
    registry.replace('a', new Retry('a', { maxAttempts: 7 }));
    reload(registry, { instances: { a: { maxAttempts: 2 } } });
    expect(registry.retry('a').config.maxAttempts).toBe(7);
  });
});

describe('for decorators and variables', () => {
  it("a declaration's defaults lie beneath every config, and its options above a request's", () => {
    const registry = registryWith({ configs: { default: { maxDuration: 2 } } });
    const retry = registry.retry('a', { maxAttempts: 3, stateCapacity: 3 });
    const declaration = { defaults: { waitDuration: 1, maxDuration: 1 }, options: { maxAttempts: 4 } };
    registry.prepare(undefined, new Problems(), new Map([['a', declaration]])).apply();
    expect(retry.config).toMatchObject({ waitDuration: 1, maxDuration: 2, stateCapacity: 3, maxAttempts: 4 });
    reload(registry, {});
    expect(retry.config).toMatchObject({ maxDuration: 1, maxAttempts: 4 });
  });

  it('an override wins over the instance, and counts as a mention', () => {
    const overrides = (name) => (name.startsWith('env') ? { maxAttempts: '8' } : undefined);
    const registry = registryWith({ configs: { c: {} }, instances: { env1: { maxAttempts: 2 }, i: {} }, overrides });
    expect([registry.retry('env1').config.maxAttempts, env.warnings]).toEqual([8, []]);
    expect(['c', 'i', 'env2', 'x'].map((name) => registry.catalogue.mentions(name))).toEqual([true, true, true, false]);
  });
});
