import { describe, expect, it } from '@jest/globals';
import { load, pay } from './project.js';

const breakers = (strict, instance = '') => `
  resilience4j.circuitbreaker:
    configs.strict: { ${strict} }
    configs.default: { slidingWindowSize: 10, failureRateThreshold: 50, registerHealthIndicator: true }
    instances.pay: { baseConfig: strict, ${instance} }
    instances.mail: { baseConfig: strict, ${instance} }`;

describe.each([
  ['a queue on a semaphore bulkhead', pay('bulkhead', 'queueCapacity: 5'), 'refused at once; here up to 5 wait'],
  ['a bounded queue', pay('bulkhead', 'queueCapacity: 5', 'maxWaitDuration: 1s'), 'here only 5 may'],
  ['a named breaker config', breakers('minimumNumberOfCalls: 2'), 'inherits slidingWindowSize from configs.default'],
  ['a limit without a period', pay('ratelimiter', 'limitForPeriod: 5'), '500 ns'],
  ['a flag without a wait', pay('retry', 'enableExponentialBackoff: true'), 'unless waitDuration stands beside it'],
  [
    'a cap without a multiplier',
    pay('retry', 'exponentialMaxWaitDuration: 9s', 'waitDuration: 1s', 'enableExponentialBackoff: true'),
    'unless exponentialBackoffMultiplier is set',
  ],
  [
    'a list above a predicate',
    `${pay('circuitbreaker', 'recordExceptions: 503')}resilience4j.circuitbreaker.configs.default.recordFailurePredicate: p`,
    'drops the inherited recordFailurePredicate',
  ],
])('%s', (_case, file, difference) => {
  const options = { strict: true, predicates: { p: () => true } };

  it('is told once under the resilience4j root, without failing strict', () => {
    const { warnings } = load(file, options);
    expect(warnings).toEqual([expect.stringMatching(/^application.yml:2: .*Resilience4j/)]);
    expect(warnings[0]).toContain(difference);
  });

  it('is not told under the resilience root', () => {
    expect(load(file.replaceAll('resilience4j', 'resilience'), options).warnings).toEqual([]);
  });
});

it.each([
  ['no queue and no wait', pay('bulkhead', 'queueCapacity: 0')],
  ["a thread pool's queue", pay('thread-pool-bulkhead', 'queueCapacity: 5')],
  ['a config that names its base', breakers('baseConfig: default')],
  ['a config that sets the same keys', breakers('slidingWindowSize: 4')],
  ['instances that set them', breakers('', 'slidingWindowSize: 4')],
  [
    'a flag beneath a wait',
    `resilience4j.retry.configs.default.enableRandomizedWait: true\n${pay('retry', 'waitDuration: 1s')}`,
  ],
])('%s means the same in Java, and is not told', (_case, file) => {
  expect(load(file).warnings).toEqual([]);
});

it('does not compare the config option with Java', () => {
  expect(load({}, { config: { bulkhead: { instances: { pay: { queueCapacity: 5 } } } } }).warnings).toEqual([]);
});
