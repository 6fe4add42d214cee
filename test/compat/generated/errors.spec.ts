import { describe, it } from '@jest/globals';
import fc from 'fast-check';
import { RELEASES } from '../../../scripts/compat/releases.js';
import { expectSameOutcomes, sample, SILENT } from './compare.js';

class Declined extends Error {}
class Fraud extends Declined {}
const CLASSES = { Error, TypeError, RangeError, Declined, Fraud };

const CODES = ['ECONNRESET', 'ECONNREFUSED', 'ETIMEDOUT', 'ENOENT', 'UND_ERR_SOCKET', '40001', 'MINE', 'timeout'];
const STATUSES = [302, 400, 404, 408, 429, 500, 503];
const SHAPES = {
  status: (status, headers) => ({ status, headers }),
  statusCode: (statusCode, headers) => ({ statusCode, headers }),
  axios: (status, headers) => ({ isAxiosError: true, response: { status, headers } }),
  got: (statusCode, headers) => ({ response: { statusCode, headers } }),
};

const pick = (values) => fc.constantFrom(...values);
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const sometimes = (arbitrary) => fc.option(arbitrary, { freq: 2, nil: undefined });

const layer = fc.oneof(
  fc.record({ class: pick(Object.keys(CLASSES)) }),
  fc.record({ class: pick(['Error', 'Declined']), code: pick(CODES) }),
  fc.record({ class: pick(['Error']), name: pick(['TimeoutError', 'AbortError']) }),
  fc.record({
    class: pick(['Error', 'Declined']),
    shape: pick(Object.keys(SHAPES)),
    status: pick(STATUSES),
    retryAfter: sometimes(pick(['2', '120'])),
  }),
);

/** The first layer is what is thrown, and each further one is the cause of the one before. */
function errorOf([{ class: name, shape, status, retryAfter, ...fields }, ...causes]) {
  const error = new CLASSES[name]('failed', causes.length > 0 ? { cause: errorOf(causes) } : undefined);
  return Object.assign(error, fields, SHAPES[shape]?.(status, retryAfter ? { 'retry-after': retryAfter } : {}));
}

const JAVA = [
  'java.io.IOException',
  'java.lang.Exception',
  'java.util.concurrent.TimeoutException',
  'feign.FeignException',
];
const KINDS = ['timeout', 'unknown', 'transient', 'network'];
const list = fc.uniqueArray(
  fc.oneof(pick(Object.keys(CLASSES)), pick(CODES), pick([404, 503, '4xx', '5xx']), pick([...JAVA, ...KINDS])),
  { minLength: 1, maxLength: 2 },
);

const inputs = fc.record({
  thrown: fc.array(layer, { minLength: 1, maxLength: 2 }),
  retry: fc.oneof(
    some({}),
    some({ retryExceptions: list, ignoreExceptions: list }),
    some({ retryFor: list, noRetryFor: list, traverseCauses: fc.boolean() }),
    some({ notRecoverable: list, wrapOnExhausted: fc.boolean(), stateful: fc.boolean() }),
  ),
  backoff: some({
    waitDuration: pick([1, 100, 3000]),
    enableExponentialBackoff: fc.boolean(),
    enableRandomizedWait: fc.boolean(),
    exponentialMaxWaitDuration: pick([150, 5000]),
    jitter: pick(['none', 'full', 'decorrelated']),
    maxDuration: pick([250, 10_000]),
  }),
  breaker: some({ recordExceptions: list, ignoreExceptions: list }),
});

/** What a sample of this size seldom has. */
const RARE = [
  { thrown: [{ class: 'Error', code: 'MINE' }], retry: { retryFor: ['MINE'], noRetryFor: ['Error'] }, breaker: {} },
  { thrown: [{ class: 'Error', code: 'UND_ERR_SOCKET' }], retry: { retryExceptions: ['ECONNRESET'] }, breaker: {} },
];

/** What a retry and a breaker make of one error. Their settings are read as a file's are, so that names are looked up. */
async function judged({ core, config }, input) {
  const settings = config.loadConfig({
    file: [],
    env: {},
    logger: SILENT,
    errors: { Declined },
    config: {
      retry: { instances: { x: { ...input.retry, ...input.backoff } } },
      circuitBreaker: { instances: { x: input.breaker } },
    },
  });
  const clock = new core.ManualClock();
  const environment = { clock, logger: SILENT, random: () => 0.3 };
  const error = errorOf(input.thrown);

  const breaker = new core.CircuitBreakerRegistry(settings.circuitBreaker, environment).circuitBreaker('x');
  let verdict;
  breaker.events.onEvent(({ type }) => (verdict = type));
  await breaker.execute(() => Promise.reject(error)).catch(() => undefined);

  const retry = new core.RetryRegistry(settings.retry, environment).retry('x');
  const start = clock.now();
  const story = [];
  const note = (what) => story.push(`${what} at ${clock.now() - start}`);
  const attempt = () => note('attempt') && Promise.reject(error);
  const recover = input.retry.notRecoverable && (() => 'recovered');
  const deliveries = async () => {
    for (let left = input.retry.stateful ? 4 : 1; left > 0; left--) {
      note(await retry.execute(attempt, { key: 1, recover }).catch((each) => (each === error ? 'error' : each.code)));
    }
  };
  await Promise.all([deliveries(), clock.advance(3_600_000)]);
  return { breaker: verdict, retry: story };
}

const listsOf = ({ input, field }) => Object.values(input[field]).filter(Array.isArray);
const lists = (finding, ...names) => listsOf(finding).some((each) => names.some((name) => each.includes(name)));
const throws = ({ input }, test) => input.thrown.some(test);

const DIFFERENCES = [
  {
    releases: ['0.1.0'],
    reason: 'A listed word that is a kind of failure matches that kind, and not only an error code.',
    covers: (finding) => lists(finding, ...KINDS),
  },
  {
    releases: ['0.1.0'],
    reason: "Java's IOException and FeignException match timeouts, and the second one network failures too.",
    covers: (finding) =>
      lists(finding, 'java.io.IOException', 'feign.FeignException') &&
      throws(finding, ({ name, code }) => name === 'TimeoutError' || code !== undefined),
  },
  {
    releases: ['0.1.0'],
    reason: 'A 3xx means that the request is wrong.',
    covers: (finding) => throws(finding, ({ status }) => status === 302),
  },
  {
    releases: ['0.1.0'],
    reason: "The status and Retry-After of an error's cause count as its own.",
    covers: (finding) => throws(finding, ({ status }, depth) => depth > 0 && status !== undefined),
  },
  {
    releases: ['0.1.0'],
    reason: "ECONNRESET matches fetch's code for it.",
    covers: (finding) => lists(finding, 'ECONNRESET') && throws(finding, ({ code }) => code === 'UND_ERR_SOCKET'),
  },
  {
    releases: ['0.1.0'],
    reason: 'A listed Error ranks behind codes, statuses and kinds.',
    covers: (finding) =>
      finding.field === 'retry' && listsOf(finding).length === 2 && lists(finding, 'Error', 'java.lang.Exception'),
  },
  {
    releases: ['0.1.0'],
    reason: 'A stateful retry waits before it throws RetryExhaustedError.',
    covers: ({ input, field, old, now }) =>
      field === 'retry' && input.retry.stateful && String(old).replace(/\d+/g, '') === String(now).replace(/\d+/g, ''),
  },
];

describe.each(RELEASES)('errors', (version) => {
  it(`are retried and counted as in ${version}`, async () => {
    await expectSameOutcomes(version, [...RARE, ...sample(inputs, 1000)], judged, DIFFERENCES);
  });
});
