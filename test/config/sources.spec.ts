import { describe, expect, it } from '@jest/globals';
import { RetryBudget } from 'nestjs-seawall/core';
import { readConfiguration } from '../../packages/config/index.js';
import { Problems } from '../../packages/core/index.js';
import { errorsOf, load, pay, write } from './project.js';

const attempts = (count) => pay('retry', `maxAttempts: ${count}`);
const attemptsFrom = (files, options) => load(files, options).retry('pay').maxAttempts;

describe('files', () => {
  it('need not exist unless they are named', () => {
    expect(attemptsFrom({})).toBe(3);
    expect(errorsOf({}, { file: 'gone.yml' })).toEqual([expect.stringMatching(/^gone.yml: there is no such file/)]);
    expect(errorsOf({ 'config/a': '' }, { file: 'config' })).toEqual(['config: is not a file']);
  });

  it('may be empty, and config may be a file', () => {
    expect(attemptsFrom({ 'application.yml': '# nothing yet\n---\n', config: '' }, { strict: true })).toBe(3);
  });

  it('win over each other in the order of Spring Boot, and the environment over all', () => {
    const options = {
      profiles: ['qa', 'eu'],
      config: { retry: { instances: { pay: { maxAttempts: 10, jitter: 'full' } } } },
    };
    expect(attemptsFrom({}, options)).toBe(10);
    [
      'application.yaml',
      'application.yml',
      'application.properties',
      'config/application.yml',
      'application-qa.yml',
      'config/application-qa.properties',
      'application-eu.yaml',
    ].forEach((name, i) => {
      expect(attemptsFrom({ [name]: `resilience4j.retry.instances.pay.maxAttempts: ${11 + i}` }, options)).toBe(11 + i);
    });
    const env = { RESILIENCE_RETRY_INSTANCES_PAY_MAX_ATTEMPTS: '99' };
    expect(load({}, { ...options, env }).retry('pay')).toMatchObject({ maxAttempts: 99, jitter: 'full' });
  });

  it('that are named replace the default ones, may be JSON, and have profile files too', () => {
    const files = {
      'application.yml': pay('retry', 'jitter: full'),
      'a.json': JSON.stringify(
        { resilience: { retry: { instances: { pay: { maxAttempts: 4, waitDuration: 1 } } } } },
        null,
        '\t',
      ),
      'b.yml': attempts(5),
      'a-qa.json': '{"resilience.retry.instances.pay.waitDuration":2}',
    };
    const { retry } = load(files, { file: ['a.json', 'b.yml'], profiles: 'qa' });
    expect(retry('pay')).toMatchObject({ maxAttempts: 5, waitDuration: 2, jitter: 'none' });
  });

  it('let a higher source win, whichever of the two vocabularies each one uses', () => {
    const files = {
      'application.yml': pay('retry', 'waitDuration: 1s'),
      'application-qa.yml': pay('retry', 'backoff.delay: 2s'),
    };
    expect(load(files, { profiles: 'qa' }).retry('pay').waitDuration).toBe(2000);
    const env = { RESILIENCE_RETRY_INSTANCES_PAY_WAIT_DURATION: '3s' };
    expect(load(files, { profiles: 'qa', env }).retry('pay').waitDuration).toBe(3000);
  });
});

describe('profiles', () => {
  it('come from the option, else RESILIENCE_PROFILES, else NODE_ENV, else are default', () => {
    write(
      Object.fromEntries(['a', 'b', 'c', 'default'].map((name, i) => [`application-${name}.yml`, attempts(11 + i)])),
    );
    const env = { RESILIENCE_PROFILES: 'a, b', NODE_ENV: 'c' };
    expect(attemptsFrom({}, { profiles: 'a', env })).toBe(11);
    expect(attemptsFrom({}, { env })).toBe(12);
    expect(attemptsFrom({}, { env: { NODE_ENV: 'c' } })).toBe(13);
    expect(attemptsFrom({}, {})).toBe(14);
  });

  it.each([
    ['spring.config.activate.on-profile: qa', true],
    ['spring: { config: { activate: { onProfile: prod } } }', false],
    ['spring.profiles: qa', true],
    ['spring.profiles: [prod, eu]', true],
    ['spring.profiles: prod, dev', false],
    ["spring.profiles: '!prod'", true],
    ["spring.profiles: 'qa & !eu'", false],
    ["spring.profiles: '(prod | qa) & eu'", true],
    ['spring.profiles.active: prod', true],
  ])('with qa and eu, a document with %s applies: %s', (condition, applies) => {
    const file = `${attempts(4)}---\n${condition}\n${attempts(5)}`;
    expect(attemptsFrom(file, { profiles: 'qa,eu' })).toBe(applies ? 5 : 4);
  });

  it('give way to a condition on the cloud platform', () => {
    write(`${attempts(4)}---\nspring.config.activate.on-cloud-platform: kubernetes\n${attempts(5)}`);
    expect([attemptsFrom({}, {}), attemptsFrom({}, { env: { KUBERNETES_SERVICE_HOST: 'set' } })]).toEqual([4, 5]);
  });

  it('select documents in .properties too', () => {
    const key = 'resilience4j.retry.instances.pay.maxAttempts';
    write({ 'application.properties': `${key}=4\n#---\nspring.config.activate.on-profile=qa\n${key}=5` });
    expect([attemptsFrom({}, {}), attemptsFrom({}, { profiles: 'qa' })]).toEqual([4, 5]);
  });

  it('are refused when they are paths or malformed expressions', () => {
    expect(errorsOf("a: 1\nspring.profiles: 'qa &'", { profiles: '../x' })).toEqual([
      expect.stringMatching(/^profiles: expected a profile's name/),
      expect.stringMatching(/^application.yml:2: expected a profile expression/),
    ]);
  });
});

describe('variables', () => {
  it('reach configs, groups, dotted names and old keys', () => {
    const env = {
      RESILIENCE_RETRY_CONFIGS_SLOW_LANE_MAX_ATTEMPTS: '8',
      RESILIENCE_RETRY_INSTANCES_BUREAU_REPORT_BASE_CONFIG: 'slowLane',
      RESILIENCE_RETRY_INSTANCES_BUREAU_REPORT_BACKOFF_MAX_DELAY: '9s',
      RESILIENCE4J_RETRY_CONFIGS_DEFAULT_MAXRETRYATTEMPTS: '6',
    };
    const { retry } = load({}, { env });
    expect(retry('Bureau.report')).toMatchObject({ maxAttempts: 8, backoff: { maxDelay: 9000 } });
    expect(retry('other').maxAttempts).toBe(6);
  });

  it('prefer a listed name where the words could be split in two ways', () => {
    const env = { RESILIENCE_RETRY_INSTANCES_PAY_EXPONENTIAL_MAX_WAIT_DURATION: '7' };
    expect(load({}, { env }).retry('pay').exponentialMaxWaitDuration).toBe(7);
    const listed = load('resilience.retry.instances.payExponentialMax:', { env });
    expect(listed.retry('payExponentialMax').waitDuration).toBe(7);
  });

  it('may be named like properties', () => {
    expect(attemptsFrom({}, { env: { 'resilience4j.retry.instances.pay.max-attempts': '7' } })).toBe(7);
  });

  it("are named when they are wrong, and left alone when they are somebody else's", () => {
    const env = {
      RESILIENCE_SERVICE_HOST: 'x',
      RESILIENCE_RETRY_INSTANCES_PAY_MAX_ATEMPTS: '4',
      RESILIENCE_RETRY_INSTANCES_PAY_MAX_WAIT_DURATION: '4',
      RESILIENCE_RETYR_INSTANCES_PAY_MAX_ATTEMPTS: '4',
    };
    expect(load({}, { env }).warnings).toEqual([
      expect.stringMatching(/^RESILIENCE_RETRY_INSTANCES_PAY_MAX_ATEMPTS: .*nearest is maxAttempts/),
      expect.stringMatching(/^RESILIENCE_RETRY_INSTANCES_PAY_MAX_WAIT_DURATION: .*option of bulkhead/),
      expect.stringMatching(/^RESILIENCE_RETYR_INSTANCES_PAY_MAX_ATTEMPTS: .*nearest is retry/),
    ]);
  });
});

describe('the config option', () => {
  it('takes what only code can give', () => {
    const options = {
      budget: new RetryBudget(),
      listeners: [{ open() {} }],
      stateStore: { read() {}, charge() {}, clear() {} },
      resultPredicate: () => false,
    };
    const given = { ...options, maxAttempts: () => 6, retryFor: [TypeError, 503, 'Gone'] };
    const { retry } = load({}, { config: { retry: { instances: { 'Bureau.report': given } } }, strict: true });
    for (const [key, value] of Object.entries(options)) expect(retry('Bureau.report')[key]).toBe(value);
    expect(retry('Bureau.report')).toMatchObject({ maxAttempts: 6, retryFor: [TypeError, 503, 'Gone'] });
  });

  it('is refused when it has a Map, or is a Promise that nobody awaited', () => {
    expect(errorsOf({}, { config: { retry: { instances: new Map() } } })).toEqual([
      expect.stringContaining('retry.instances, but got a collection'),
    ]);
    expect(errorsOf({}, { config: Promise.resolve({}) })).toEqual([expect.stringContaining('got a Promise')]);
  });

  it('may have the root key, and any spelling', () => {
    expect(
      attemptsFrom({}, { config: { resilience4j: { retry: { backends: { pay: { 'max-attempts': '4' } } } } } }),
    ).toBe(4);
  });
});

it('reads what is said about a pattern as a whole', () => {
  write(`
    management.health.circuitbreakers.enabled: true
    resilience4j.circuitbreaker:
      circuit-breaker-aspect-order: 1
      metrics.enabled: false
      tags: { team: pay, tier: 1 }`);
  const problems = new Problems();
  const env = {
    MANAGEMENT_HEALTH_RATELIMITERS_ENABLED: 'false',
    RESILIENCE_RETRY_TAGS_ZONE: 'eu',
    RESILIENCE_RETRY_RETRY_ASPECT_ORDER: '2',
  };
  const { patterns } = readConfiguration({ env }, problems);
  expect(problems).toEqual(new Problems());
  expect(patterns).toMatchObject({
    circuitBreaker: { aspectOrder: 1, metricsEnabled: false, tags: { team: 'pay', tier: '1' }, healthEnabled: true },
    retry: { aspectOrder: 2, metricsEnabled: true, tags: { zone: 'eu' }, healthEnabled: undefined },
    rateLimiter: { aspectOrder: 2 ** 31 - 4, healthEnabled: false },
  });
});
