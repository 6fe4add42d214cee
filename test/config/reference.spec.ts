import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { leafOptions } from '../../packages/config/binding/vocabulary.js';
import { PATTERN_KEYS, patterns } from '../../packages/core/index.js';
import { errorsOf, inRepository, load, write } from './project.js';

const read = (path) => readFileSync(inRepository(path), 'utf8');

describe('the JSON Schema', () => {
  // The two keywords are hints for editors.
  const ajv = new Ajv({
    keywords: ['doNotSuggest', 'deprecationMessage'],
    allowUnionTypes: true,
    allowMatchingProperties: true,
  });
  const validate = ajv.compile(JSON.parse(read('schema.json')));
  const instance = (pattern, options) => `resilience4j: { ${pattern}: { instances: { pay: { ${options} } } } }`;

  it("accepts a Spring team's file, as loading does", () => {
    const file = `
      server.port: 8080
      resilience4j.circuitbreaker:
        circuitBreakerAspectOrder: 1
        tags: { team: pay }
        configs:
          default: &base
            sliding-window-type: time-based
            wait_duration_in_open_state: PT7S
            failureRateThreshold: \${RATE:40}
            registerHealthIndicator: 'TRUE'
            writableStackTraceEnabled: false
            recordExceptions: [java.io.IOException, 503]
        backends:
          bare:
          merged: { <<: *base }
          pay.slidingWindowSize: 5
      resilience:
        retry.instances.pay.maxAttempts: 4
        retry: { instances: { mail: { max-retry-attempts: 2, backoff: { max-delay: { seconds: 7 } } } } }
        thread-pool-bulkhead: { instances: { pay: { maxThreadPoolSize: 4 } } }`;
    expect(load(file).names('circuitBreaker')).toEqual(['bare', 'merged', 'pay']);
    validate(parse(file));
    expect(validate.errors).toBeNull();
  });

  it.each(PATTERN_KEYS)('accepts every default of %s', (key) => {
    const options = Object.entries(patterns[key].pattern.options).filter(([, { type }]) => type !== 'code');
    const defaults = Object.fromEntries(options.map(([name, option]) => [name, option.default]));
    validate(JSON.parse(JSON.stringify({ resilience: { [key]: { configs: { default: defaults } } } })));
    expect(validate.errors).toBeNull();
  });

  it.each([
    instance('retry', 'maxAtempts: 4'),
    instance('retry', 'max-attempts: 0'),
    instance('retry', 'waitDuration: soon'),
    instance('retry', 'backoff: { dealy: 1 }'),
    instance('circuitbreaker', 'failureRateThreshold: 101'),
    instance('circuit-breaker', 'slidingWindowType: SLIDING'),
    instance('timelimiter', 'cancelRunningFuture: maybe'),
    instance('retyr', ''),
    'resilience4j.bulkhead: { instances: { pay: { maxConcurrentCalls: 1.5 } } }',
    'resilience4j.ratelimiter.instances: { pay: { limitForPeriod: -1 } }',
  ])('rejects %s, as strict loading does', (file) => {
    expect(validate(parse(file))).toBe(false);
    expect(errorsOf(file, { strict: true })).toHaveLength(1);
  });
});

it('the reference page has a row for every option', () => {
  const sections = read('docs/options.md').split('\n## ');
  const common = sections.find((text) => text.startsWith('Common options'));
  for (const key of PATTERN_KEYS) {
    const { title, options, translations = {}, oldNames = {} } = patterns[key].pattern;
    const section = sections.find((text) => text.startsWith(title));
    for (const [name] of leafOptions(options)) expect(section + common).toContain(`| \`${name}\``);
    for (const word of Object.keys({ ...translations, ...oldNames })) expect(section).toContain(`\`${word}\``);
  }
});

it('the generator names a file that is stale, and only that one', () => {
  write({ 'schema.json': read('schema.json'), 'docs/options.md': `${read('docs/options.md')}edited` });
  const command = [inRepository('scripts/generate-reference.js'), '--check', '.'];
  const { status, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
  expect([status, stderr]).toEqual([1, 'docs/options.md is stale: run `npm run generate`.\n']);
});
