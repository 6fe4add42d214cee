import { describe, expect, it } from '@jest/globals';
import { errorsOf, load, pay } from './project.js';

const matching = expect.stringMatching;

it('lists every mistake in one error, each with its source, its key and what was expected', () => {
  const file = `
    resilience4j:
      retry:
        configs:
          a.baseConfig: b
          b.baseConfig: a
        instances:
          pay:
            maxAttempts: 0
            resultPredicate: Nowhere
          mail.baseConfig: c
      circuitbreaker.instances.pay:
        slidingWindowType: SLIDING
        failureRateThreshold: [50]
      ratelimiter.instances.pay.burstCapacity: 5`;
  expect(errorsOf(file, { env: { RESILIENCE_TIMELIMITER_INSTANCES_PAY_TIMEOUT_DURATION: 'soon' } })).toEqual([
    "application.yml:8: retry.instances.pay.maxAttempts: expected a whole number (at least 1) or 'unlimited', but got '0'",
    matching(/^application.yml:9: retry.instances.pay.resultPredicate: no function is named 'Nowhere'/),
    matching(
      /^application.yml:12: circuitBreaker.instances.pay.slidingWindowType: expected one of COUNT_BASED, TIME_BASED/,
    ),
    matching(/^application.yml:13: circuitBreaker.instances.pay.failureRateThreshold: expected a number .* got a list/),
    matching(
      /^RESILIENCE_TIMELIMITER_INSTANCES_PAY_TIMEOUT_DURATION: timeLimiter.instances.pay.timeoutDuration: expected a duration/,
    ),
    matching(/^application.yml:4: retry.configs.a.baseConfig: the configs inherit in a cycle/),
    matching(/^application.yml:5: retry.configs.b.baseConfig: the configs inherit in a cycle/),
    matching(/^application.yml:10: retry.instances.mail.baseConfig: there is no config named 'c'/),
    matching(/^application.yml:14: rateLimiter.instances.pay.burstCapacity: .*add replenishRate/),
  ]);
});

describe.each([
  ['a misspelt option', pay('retry', 'maxAtempts: 4'), 2, 'the nearest is maxAttempts'],
  [
    "another pattern's option",
    pay('retry', 'maxWaitDuration: 4'),
    2,
    'the nearest is exponentialMaxWaitDuration (this one is an option of bulkhead)',
  ],
  ['a misspelt field', pay('retry', 'backoff:', '  dealy: 4'), 3, 'the nearest is backoff.delay'],
  ['a field outside its group', pay('retry', 'random: true'), 2, 'the nearest is backoff.random'],
  [
    'an option inside a group',
    pay('retry', 'backoff:', '  maxAttempts: 4'),
    3,
    'the nearest is maxAttempts, beside backoff',
  ],
  [
    'an option one level too deep',
    pay('retry', 'retry:', '  maxAttempts: 4'),
    3,
    'the nearest is maxAttempts, directly under the name',
  ],
  [
    'an option without a name',
    'resilience4j.retry.instances:\n  maxAttempts: 4',
    2,
    'the nearest is retry.instances.<name>.maxAttempts',
  ],
  [
    'an option under the pattern',
    'resilience4j.retry:\n  maxAttempts: 4',
    2,
    'the nearest is retry.configs.default.maxAttempts',
  ],
  [
    'an option under the root',
    'resilience4j:\n  maxAttempts: 4',
    2,
    'the nearest is retry.configs.default.maxAttempts',
  ],
  [
    'an instance under the pattern',
    'resilience4j.retry:\n  pay: { maxAttempts: 4 }',
    2,
    'the nearest is retry.instances.pay',
  ],
  [
    'a misspelt section',
    'resilience4j.retry:\n  instance: { a: { maxAttempts: 4 }, b: {} }',
    2,
    'the nearest is retry.instances',
  ],
  ['a misspelt pattern', 'resilience4j:\n  circuitbraker.instances.a: {}', 2, 'the nearest is circuitBreaker'],
  ['a pattern under another', 'resilience4j.retry:\n  bulkhead.instances.a: {}', 2, 'bulkhead goes beside retry'],
  ['a misspelt root', 'resilence4j.retry.instances.a: {}', 1, 'the nearest is resilience4j.retry'],
  ['a missing root', 'retry.instances.a: {}', 1, 'the nearest is resilience4j.retry'],
  ['a root under spring', 'spring:\n  resilience4j.retry.instances.a: {}', 2, 'the nearest is resilience4j.retry'],
  ['instances as a list', 'resilience4j.retry.instances:\n  - pay: { maxAttempts: 4 }', 2, 'write each name as a key'],
])('%s', (_mistake, file, line, advice) => {
  it('is a warning with its file, line and the nearest key, and an error when strict', () => {
    const { warnings } = load(file);
    expect(warnings).toEqual([matching(`^application.yml:${line}: `)]);
    expect(warnings[0]).toContain(advice);
    expect(errorsOf(file, { strict: true })).toEqual(warnings);
  });
});

it.each([
  ['a gap in a list', pay('retry', 'retryExceptions[1]: A'), 'no item [0]'],
  ['names without commas', pay('retry', 'retryExceptions: a.B c.D'), 'separate names with commas'],
  ['an option that only code can give', pay('retry', 'listeners: audit'), 'expected a list of objects'],
  ['a value where options belong', 'resilience4j.retry.instances.pay: 3', 'expected options'],
  ['a file that is not a mapping', 'just words', 'expected keys and values'],
  ['a file that is not text', { 'application.yml': Buffer.from([1, 2, 3, 0, 0, 0]) }, 'is not text'],
])('%s is an error', (_mistake, files, message) => {
  expect(errorsOf(files)).toEqual([expect.stringContaining(message)]);
});

it('names a registered error or predicate that is undefined, as it is during a circular import', () => {
  const options = { errors: { Gone: undefined }, predicates: { IsEmpty: undefined } };
  expect(errorsOf(pay('retry', 'retryFor: Gone', 'resultPredicate: IsEmpty'), options)).toEqual([
    expect.stringContaining("errors['Gone'] is undefined"),
    expect.stringContaining("predicates['IsEmpty'] is undefined"),
  ]);
});

it.each([
  ['a placeholder', `password: hunter2\n${pay('retry', 'maxAttempts: ${password}')}`],
  ['a placeholder in a placeholder', `password: hunter2\n${pay('retry', 'maxAttempts: ${${password}}')}`],
  ['an unclosed quote', 'password: "hunter2\nb: 1'],
  ['a bad escape', 'password: "\\Uhunter2x"'],
  ['a value that looks like an alias', 'password: *hunter2'],
  ['a value that looks like a block', 'password: |hunter2'],
  ['a value that looks like a tag', 'password: !e!hunter2'],
  ['a stray token', 'password: "a" hunter2'],
])("does not print an unrelated key's value because of %s", (_cause, file) => {
  expect(errorsOf(file).join()).not.toContain('hunter2');
});

it('treats __proto__ and the like as ordinary words', () => {
  const { names, retry, warnings } = load({
    'application.yml': `
      __proto__: { polluted: 1 }
      resilience4j:
        __proto__: { polluted: 1 }
        retry:
          tags.__proto__: x
          instances:
            __proto__: { maxAttempts: 7 }
            constructor: { prototype: { polluted: 1 }, backoff.__proto__.polluted: 1, retryFor: toString }`,
    'application.properties': 'resilience4j.retry.instances.a.__proto__.polluted=1',
  });
  expect(names('retry')).toEqual(['__proto__', 'constructor', 'a']);
  expect([retry('__proto__').maxAttempts, retry('a').maxAttempts, retry('constructor').retryFor]).toEqual([
    7,
    3,
    ['toString'],
  ]);
  expect(warnings).toHaveLength(4);
  expect([{}.polluted, {}.maxAttempts]).toEqual([undefined, undefined]);
  expect(errorsOf(pay('retry', 'resultPredicate: constructor', 'maxAttempts: ${toString}'))).toHaveLength(2);
});

describe('limits', () => {
  const chain = (count, line) => Array.from({ length: count }, (_, i) => line(i, i + 1)).join('\n');
  const tenTimes = (text) => Array(10).fill(text);

  it.each([
    ['a large file', `#${' '.repeat(5 * 2 ** 20)}`, 'larger than 5 MiB'],
    ['deep flow nesting', `a: ${'['.repeat(100_000)}`, 'more than 64 levels'],
    ['deep block nesting', chain(100, (i) => `${' '.repeat(i)}a:`), 'more than 64 levels'],
    ['a long dotted key', { 'application.properties': `${'a.'.repeat(100)}b=1` }, 'more than 64 levels'],
    ['an alias inside its own anchor', 'a: &a { b: *a }', 'more than 64 levels'],
    ['a mapping that merges itself', 'a: &a { <<: *a }', 'more than 64 levels'],
    [
      'aliases of aliases',
      `a0: &a0 x\n${chain(9, (i, j) => `a${j}: &a${j} [${tenTimes(`*a${i}`)}]`)}`,
      'more than 250000 values',
    ],
    [
      'merges of merges',
      `a0: &a0 {}\n${chain(9, (i, j) => `a${j}: &a${j} { <<: [${tenTimes(`*a${i}`)}] }`)}`,
      'more than 250000 values',
    ],
    [
      'placeholders of placeholders',
      `a0: x\n${chain(9, (i, j) => `a${j}: ${tenTimes(`\${a${i}}`).join('')}`)}\n${pay('retry', 'maxAttempts: ${a9}')}`,
      'more than 65536 characters',
    ],
    [
      'a long chain of placeholders',
      `${chain(99, (i, j) => `a${i}: \${a${j}}`)}\n${pay('retry', 'maxAttempts: ${a0}')}`,
      'more than 64 deep',
    ],
  ])('refuse %s', (_case, files, message) => {
    expect(errorsOf(files)).toEqual([expect.stringContaining(message)]);
  });

  it('refuse a config object that contains itself', () => {
    const retry = { instances: {} };
    retry.instances.pay = retry;
    expect(errorsOf({}, { config: { retry } })).toEqual([matching(/^the config option: .*more than 64 levels/)]);
  });

  it('leave room for 10,000 instances that merge an anchor', () => {
    const file = `base: &base { maxAttempts: 4 }\nresilience4j.retry.instances:\n${chain(10_000, (i) => `  a${i}: { <<: *base }`)}`;
    const { names, retry } = load(file);
    expect([names('retry').length, retry('a9999').maxAttempts]).toEqual([10_000, 4]);
  });
});

describe("what Java's files often have", () => {
  it.each([
    'resilience4j.enabled: true',
    'resilience4j.circuitbreaker.enabled: true',
    pay('retry', 'enabled: true'),
    'resilience4j.micrometer: { enabled: true, timer.instances.a.metricNames: b }',
    'resilience4j.retry.micrometer.enabled: false',
  ])('is no typo: %s', (file) => {
    expect(load(file, { strict: true }).warnings).toEqual([]);
  });

  it('is told that enabled: false switches nothing off, without failing strict', () => {
    const { warnings } = load('', { env: { RESILIENCE4J_RETRY_INSTANCES_PAY_ENABLED: 'false' }, strict: true });
    expect(warnings).toEqual([matching(/^RESILIENCE4J_RETRY_INSTANCES_PAY_ENABLED: .*switches nothing off/)]);
  });
});
