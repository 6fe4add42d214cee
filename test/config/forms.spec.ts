import { availableParallelism } from 'node:os';
import { describe, expect, it } from '@jest/globals';
import { errorsOf, load, pay } from './project.js';

const containing = expect.stringContaining;

describe.each([
  ['retry', 'retry', 'maxAttempts', 'max-attempts'],
  ['circuitBreaker', 'circuit-breaker', 'slidingWindowSize', 'sliding-window-size'],
  ['rateLimiter', 'rate-limiter', 'limitForPeriod', 'limit-for-period'],
  ['timeLimiter', 'time-limiter', 'timeoutDuration', 'timeout-duration'],
  ['bulkhead', 'bulkhead', 'maxConcurrentCalls', 'max-concurrent-calls'],
])('%s', (pattern, kebabPattern, option, kebab) => {
  const lower = pattern.toLowerCase();

  it.each([
    ['nested keys', `resilience4j:\n  ${lower}:\n    instances:\n      pay:\n        ${option}: 7`],
    ['a dotted root', `resilience4j.${lower}:\n  instances:\n    pay:\n      ${option}: 7`],
    ['dotted keys further in', `resilience4j:\n  ${lower}.instances:\n    pay.${option}: 7`],
    ['one dotted key', `resilience4j.${pattern}.instances.pay.${option}: 7`],
    ['the root resilience', `resilience.${pattern}.instances.pay.${option}: 7`],
    ['kebab case', pay(kebabPattern, `${kebab}: 7`)],
    ['snake case', pay(kebabPattern.replace('-', '_'), `${kebab.replaceAll('-', '_')}: 7`)],
    ['mixed case', pay(pattern.toUpperCase(), `${kebab.replace('-', '_').toUpperCase()}: 7`)],
    ['backends', `resilience4j.${lower}.backends: {pay: {${option}: 7}}`],
    ['limiters', `resilience4j.${lower}.limiters: {pay: {${option}: 7}}`],
    ['a comment after the value', pay(lower, `${option}: 7 # für 注文`)],
    ['.properties', { 'application.properties': `resilience4j.${lower}.instances.pay.${kebab}=7` }],
    [
      'a comment in .properties',
      { 'application.properties': `resilience4j.${lower}.instances.pay.${kebab} = 7 # für 注文` },
    ],
    ['quotes in .properties', { 'application.properties': `resilience4j.${lower}.instances.pay.${kebab}="7"` }],
  ])('reads %s', (_form, files) => {
    const result = load(files, { strict: true });
    expect(result.names(pattern)).toEqual(['pay']);
    expect(result[pattern]('pay')[option]).toBe(7);
  });

  it('lets an instance override one field and inherit the rest from configs.default', () => {
    const result = load(`
      resilience4j.${lower}:
        configs.default: { ${option}: 7, eventConsumerBufferSize: 11 }
        instances.pay.eventConsumerBufferSize: 12`);
    expect(result[pattern]('pay')).toMatchObject({ [option]: 7, eventConsumerBufferSize: 12 });
    expect(result[pattern]('unlisted')).toMatchObject({ [option]: 7, eventConsumerBufferSize: 11 });
  });

  it.each([
    `RESILIENCE4J_${lower}_INSTANCES_PAYAPI_${option}`.toUpperCase(),
    `RESILIENCE_${kebabPattern}_INSTANCES_PAY_API_${kebab}`.replaceAll('-', '_').toUpperCase(),
  ])('lets %s override an instance however it is spelt, and makes no twin', (variable) => {
    const result = load(`resilience4j.${lower}.instances.pay-api.${option}: 2`, {
      env: { [variable]: '7' },
      strict: true,
    });
    expect(result.names(pattern)).toEqual(['pay-api']);
    expect(result[pattern]('pay-api')[option]).toBe(7);
    expect(result[pattern]('payApi')[option]).toBe(7);
    expect(result[pattern]('pay')[option]).not.toBe(7);
  });
});

describe('instance names', () => {
  it('are kept as written', () => {
    const { names } = load(
      `
      resilience4j.retry.instances:
        PayApi:
        pay-api: {}
        SOFT_PULL: { maxAttempts: 1 }
        '[pay.us]': { maxAttempts: 1 }
        # unquoted
        [pay.eu]:
          maxAttempts: 1
        Bureau.report:
          maxAttempts: 1
        Bureau.policy:
          maxAttempts: 1
        007: { maxAttempts: 1 }`,
      { strict: true },
    );
    expect(names('retry')).toEqual([
      'PayApi',
      'pay-api',
      'SOFT_PULL',
      'pay.us',
      'pay.eu',
      'Bureau.report',
      'Bureau.policy',
      '007',
    ]);
  });

  it('take brackets in .properties, and say so when they are missing', () => {
    const { retry, warnings } = load({
      'application.properties': `
        resilience4j.retry.instances[pay.eu].max-attempts=4
        resilience4j.retry.instances.[pay.us].max-attempts=5
        resilience4j.retry.instances.pay.uk.max-attempts=6`,
    });
    expect([retry('pay.eu').maxAttempts, retry('pay.us').maxAttempts]).toEqual([4, 5]);
    expect(warnings).toEqual([expect.stringMatching(/^application.properties:3: .* written \[pay\.uk\]/)]);
  });

  it('end before a dotted group', () => {
    const { names, retry } = load('resilience4j.retry.instances:\n  pay.backoff: { delay: 20 }');
    expect([names('retry'), retry('pay').waitDuration]).toEqual([['pay'], 20]);
  });
});

describe('values', () => {
  it.each([
    ['250', 250],
    ["'250'", 250],
    ['10_000', 10_000],
    ['2m', 120_000],
    ['1.5s', 1500],
    ['5 s', 5000],
    ['500MS', 500],
    ['PT7S', 7000],
    ['{seconds: 7}', 7000],
  ])('the duration %s is %d ms', (written, ms) => {
    expect(load(pay('retry', `waitDuration: ${written}`)).retry('pay').waitDuration).toBe(ms);
  });

  it('enums and booleans come in any case', () => {
    const file = pay(
      'circuitbreaker',
      'slidingWindowType: time-based',
      'registerHealthIndicator: TRUE',
      'enableRandomizedWait: yes',
    );
    expect(load(file).circuitBreaker('pay')).toMatchObject({
      slidingWindowType: 'TIME_BASED',
      registerHealthIndicator: true,
      enableRandomizedWait: true,
    });
  });

  const key = 'resilience4j.retry.instances.pay.retryExceptions';
  const variable = 'RESILIENCE4J_RETRY_INSTANCES_PAY_RETRYEXCEPTIONS';

  it.each([
    ['a sequence', `${key}:\n  - Gone\n  - 503`, {}],
    ['a flow sequence', `${key}: [Gone, '503']`, {}],
    ['text with commas', `${key}: Gone, 503`, {}],
    ['indexed keys', { 'application.properties': `${key}[1]=503\n${key}[0]=Gone` }, {}],
    ['continued lines', { 'application.properties': `${key}=Gone,\\\r\n  503` }, {}],
    ['a variable', {}, { [variable]: 'Gone,503' }],
    ['indexed variables', {}, { [`${variable}_0_`]: 'Gone', [`${variable}_1`]: '503' }],
  ])('a list may be %s', (_form, files, env) => {
    expect(load(files, { env, strict: true }).retry('pay').retryExceptions).toEqual(['Gone', 503]);
  });

  it.each(['', '[]', "''"])('a list left empty (%s) replaces the inherited one', (empty) => {
    const { retry } = load(`resilience4j.retry.configs.default.retryExceptions: [Gone]\n${key}: ${empty}`, {
      strict: true,
    });
    expect([retry('pay').retryExceptions, retry('other').retryExceptions]).toEqual([[], ['Gone']]);
  });

  it('a higher source replaces a whole list', () => {
    const { retry } = load(`${key}: [A, B, C]`, { env: { [`${variable}_0`]: 'D' } });
    expect(retry('pay').retryExceptions).toEqual(['D']);
  });

  it('a blank value leaves the inherited one, with a warning unless it is a variable', () => {
    const files = `resilience4j.retry.configs.default.maxAttempts: 9\n${pay('retry', 'maxAttempts:')}`;
    const { retry, warnings } = load(files, { env: { RESILIENCE_RETRY_INSTANCES_PAY_MAX_ATTEMPTS: '' } });
    expect(retry('pay').maxAttempts).toBe(9);
    expect(warnings).toEqual(['application.yml:3: retry.instances.pay.maxAttempts: has no value, so it is ignored']);
  });
});

describe('placeholders', () => {
  const limit = (text, env = {}) =>
    load(`other: { key: 12, via-more: '\${other.key}' }\n${pay('ratelimiter', `limitForPeriod: ${text}`)}`, {
      env,
    }).rateLimiter('pay').limitForPeriod;

  it('take a variable, another key or their default', () => {
    expect(limit('${PAY_LIMIT:40}')).toBe(40);
    expect(limit('${PAY_LIMIT:40}', { PAY_LIMIT: '41' })).toBe(41);
    expect(limit('${other.key}')).toBe(12);
    expect(limit('${other.key}', { OTHER_KEY: '13' })).toBe(13);
    expect(limit('${other.viaMore}')).toBe(12);
    expect(limit('${A:${B:1}}${other.key}')).toBe(112);
  });

  it('are an error when unresolvable or cyclic', () => {
    const file = `a: \${b}\nb: \${a}\n${pay('retry', 'maxAttempts: ${NOWHERE}', 'waitDuration: ${a}', 'maxDuration: ${open')}`;
    expect(errorsOf(file)).toEqual([
      expect.stringMatching(/^application.yml:4: retry.instances.pay.maxAttempts: .*'NOWHERE'/),
      expect.stringMatching(/^application.yml:5: .*cycle: 'a' → 'b' → 'a'/),
      expect.stringMatching(/^application.yml:6: .*no closing }/),
    ]);
  });

  it('are left alone in unrelated keys', () => {
    const file = `
      spring.datasource.url: \${DB}
      info.version: @project.version@
      retry.max.attempts: \${ALSO_MISSING}
      management.metrics.distribution.percentiles-histogram.resilience4j.circuitbreaker.calls: true
      resilience4j.retry.instances.pay.maxAttempts: 4`;
    expect(load(file, { strict: true }).retry('pay').maxAttempts).toBe(4);
  });
});

it('expands anchors and merge keys, with own keys winning in any spelling', () => {
  const { retry } = load(
    `
    base: &base { max-attempts: 5, waitDuration: 2s, retryExceptions: &errors [A, B] }
    more: &more { waitDuration: 3s, jitter: full }
    resilience4j.retry.instances:
      same: *base
      merged:
        maxAttempts: 6
        <<: [*base, *more]
        ignoreExceptions: *errors`,
    { strict: true },
  );
  expect(retry('same')).toMatchObject({ maxAttempts: 5, waitDuration: 2000 });
  expect(retry('merged')).toMatchObject({
    maxAttempts: 6,
    waitDuration: 2000,
    jitter: 'full',
    ignoreExceptions: ['A', 'B'],
  });
});

describe('keys from the past and from the JVM', () => {
  it.each([
    ['retry', 'maxRetryAttempts', { maxAttempts: 7 }],
    ['circuitBreaker', 'ring-buffer-size-in-closed-state', { slidingWindowSize: 7, minimumNumberOfCalls: 7 }],
    ['circuitBreaker', 'ringBufferSizeInHalfOpenState', { permittedNumberOfCallsInHalfOpenState: 7 }],
    ['circuitBreaker', 'waitInterval', { waitDurationInOpenState: 7 }],
    ['rateLimiter', 'limitRefreshPeriodInMillis', { limitRefreshPeriod: 7 }],
    ['rateLimiter', 'timeoutInMillis', { timeoutDuration: 7 }],
    ['bulkhead', 'maxConcurrentCall', { maxConcurrentCalls: 7 }],
    ['bulkhead', 'maxWaitTime', { maxWaitDuration: 7 }],
  ])('%s honours %s, with a warning', (pattern, old, expected) => {
    const result = load(pay(pattern, `${old}: 7`));
    expect(result[pattern]('pay')).toMatchObject(expected);
    expect(result.warnings).toEqual([expect.stringMatching(`^application.yml:2: .*write ${Object.keys(expected)[0]}`)]);
  });

  it('a multiplier without its flag warns once, where it is written, and the wait stays fixed', () => {
    const { retry, warnings } = load(`
      resilience4j.retry:
        configs.default.exponentialBackoffMultiplier: 3
        instances: { a: {}, b: {} }`);
    expect(retry('a').enableExponentialBackoff).toBe(false);
    expect(warnings).toEqual([
      'application.yml:2: retry.configs.default.exponentialBackoffMultiplier: has no effect on the wait; add enableExponentialBackoff: true',
    ]);
  });

  it('keys that only mean something on a JVM are accepted', () => {
    const { warnings } = load(`
      resilience4j:
        scheduled.executor.corePoolSize: 10
        circuitbreaker:
          metrics.legacy.enabled: true
          instances.a.writableStackTraceEnabled: false
        ratelimiter.instances.a.writable-stack-trace-enabled: false
        bulkhead.instances.a.writableStackTraceEnabled: false
        thread-pool-bulkhead.instances.b:
          keepAliveDuration: 20ms
          contextPropagators: [a.b.Mdc]`);
    expect(warnings).toEqual([]);
  });
});

describe('thread-pool-bulkhead', () => {
  it('is a bulkhead with a queue, which inherits from its own configs', () => {
    const { bulkhead } = load(
      `
      resilience4j:
        bulkhead.configs.default: { maxConcurrentCalls: 50, maxWaitDuration: 1s }
        thread-pool-bulkhead:
          configs.default.queueCapacity: 2
          instances:
            pay: { maxThreadPoolSize: 4, coreThreadPoolSize: 2 }
            bare:`,
      { strict: true },
    );
    expect(bulkhead('pay')).toMatchObject({ maxConcurrentCalls: 4, queueCapacity: 2, maxWaitDuration: 0 });
    expect(bulkhead('bare').maxConcurrentCalls).toBe(availableParallelism());
    expect(bulkhead('other').maxConcurrentCalls).toBe(50);
  });

  it('gives its default to unlisted names when it is alone, and takes variables', () => {
    const env = { RESILIENCE4J_THREAD_POOL_BULKHEAD_INSTANCES_PAY_QUEUE_CAPACITY: '5' };
    const { bulkhead } = load('resilience4j.thread-pool-bulkhead.configs.default.maxThreadPoolSize: 3', { env });
    expect(bulkhead('other')).toMatchObject({ maxConcurrentCalls: 3, queueCapacity: 100 });
    expect(bulkhead('pay')).toMatchObject({ maxConcurrentCalls: 3, queueCapacity: 5 });
  });

  it('loses to a bulkhead of the same name, which is legal', () => {
    const { bulkhead, warnings } = load(
      pay('thread-pool-bulkhead', 'maxThreadPoolSize: 4') + pay('bulkhead', 'maxConcurrentCalls: 9'),
    );
    expect(bulkhead('pay')).toMatchObject({ maxConcurrentCalls: 9, queueCapacity: 0 });
    expect(warnings).toEqual([]);
  });

  it('refuses an unknown base, and a core above the maximum', () => {
    expect(
      errorsOf(pay('thread-pool-bulkhead', 'baseConfig: gone', 'maxThreadPoolSize: 1', 'coreThreadPoolSize: 2')),
    ).toEqual([
      expect.stringMatching(/^application.yml:2: .*no config named 'gone'/),
      expect.stringMatching(/^application.yml:4: .*at most maxThreadPoolSize/),
    ]);
  });
});

describe('a predicate named by its class', () => {
  const isEmpty = () => true;

  it.each(['a.b.IsEmpty', 'IsEmpty'])('is found when registered as %s', (name) => {
    const file = pay('retry', 'resultPredicate: a.b.IsEmpty', 'exceptionPredicate: a.b.IsEmpty');
    const { retry } = load(file, { predicates: { [name]: isEmpty } });
    expect(retry('pay').resultPredicate).toBe(isEmpty);
    expect(retry('pay').retryExceptionPredicate).toBe(isEmpty);
  });

  it('is an error that says how to register it when it is missing', () => {
    expect(errorsOf(pay('circuitbreaker', 'recordFailurePredicate: a.b.IsEmpty'))).toEqual([
      expect.stringMatching(/^application.yml:2: .*'a.b.IsEmpty'.*predicates: \{ 'IsEmpty':/),
    ]);
  });
});

describe.each([
  ['application.yml', '# für\nresilience4j.retry.instances.pay:\n  maxAttempts: 4\n  waitDuration: 2s\n'],
  [
    'application.properties',
    '# für\nresilience4j.retry.instances.pay.maxAttempts=4\nresilience4j.retry.instances.pay.waitDuration=2s\n',
  ],
])('%s', (name, text) => {
  it.each([
    ['a BOM', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16 without a BOM', Buffer.from(text, 'utf16le')],
    ['a legacy code page', Buffer.from(text, 'latin1')],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['no-break spaces', text.replaceAll(' ', '\u00a0')],
  ])('reads the same with %s', (_form, bytes) => {
    expect(load({ [name]: bytes }, { strict: true }).retry('pay')).toMatchObject({
      maxAttempts: 4,
      waitDuration: 2000,
    });
  });
});

it('warns when the letters of a name had to be guessed', () => {
  const { names, warnings } = load({
    'application.yml': Buffer.from('resilience4j.retry.instances.café: {}', 'latin1'),
  });
  expect([names('retry'), warnings]).toEqual([['café'], [containing('save it as UTF-8')]]);
});

it.each([
  ['a tab', 'resilience4j:\n\tretry: {}', /^application.yml:2: .*tab/],
  ['broken YAML', 'a: 1\nresilience4j:\n  retry: {}\n bulkhead: {}', /^application.yml:4: not valid YAML/],
  [
    'a duplicate key',
    pay('retry', 'maxAttempts: 1', 'maxAttempts: 2'),
    /^application.yml:3: duplicate key.*application.yml:2/,
  ],
  [
    'a duplicate in another spelling',
    pay('retry', 'maxAttempts: 1', 'max-attempts: 2'),
    /^application.yml:3: .*duplicate key.*application.yml:2/,
  ],
  ['an alias without an anchor', pay('retry', '<<: *base'), /^application.yml:2: .*no anchor/],
  ['no space after a colon', pay('retry', 'maxAttempts:4'), /^application.yml:1: .*space after a colon/],
])('%s is an error with file and line', (_mistake, files, message) => {
  expect(errorsOf(files)).toEqual([expect.stringMatching(message)]);
});

describe('writableStackTraceEnabled', () => {
  it.each(['maybe', '', '${UNSET}', '[true]', '{ a: b }'])('passes over %p in silence', (value) => {
    const { bulkhead, warnings } = load(pay('bulkhead', `writableStackTraceEnabled: ${value}`), { strict: true });
    expect([bulkhead('pay').writableStackTraceEnabled, warnings]).toEqual([undefined, []]);
  });

  it('reaches the bulkhead that a thread pool becomes', () => {
    const { bulkhead } = load(pay('thread-pool-bulkhead', 'writable-stack-trace-enabled: true'));
    expect(bulkhead('pay').writableStackTraceEnabled).toBe(true);
  });
});
