import { describe, it } from '@jest/globals';
import fc from 'fast-check';
import { lastValueFrom, Observable, take } from 'rxjs';
import { RELEASES } from '../../../scripts/compat/releases.js';
import { compile, expectSameOutcomes, sample } from './compare.js';

const pick = (...values) => fc.constantFrom(...values);
const some = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys, noNullPrototype: true });

const isBad = (value) => value === 'bad';
/** Each call has the argument 5. */
const withDefault = (n = 2) => n;
const counts = pick(1, 2, 3, () => 2, withDefault);

const POLICIES = {
  Retryable: some(
    {
      maxAttempts: counts,
      waitDuration: pick(0, 20),
      resultPredicate: pick(isBad),
      failAfterMaxAttempts: fc.boolean(),
      wrapOnExhausted: fc.boolean(),
    },
    ['waitDuration'],
  ),
  CircuitBreaker: some(
    {
      slidingWindowSize: pick(1, 2, 4),
      slidingWindowType: pick('COUNT_BASED', 'TIME_BASED'),
      minimumNumberOfCalls: pick(1, 2),
      waitDurationInOpenState: pick(30, 500),
      permittedNumberOfCallsInHalfOpenState: pick(1, 2),
      slowCallDurationThreshold: pick(15, 45),
      recordResultPredicate: pick(isBad),
    },
    ['minimumNumberOfCalls'],
  ),
  RateLimiter: some({ limitForPeriod: pick(1, 3), limitRefreshPeriod: pick(50, 200), timeoutDuration: pick(0, 100) }),
  TimeLimiter: some({ timeoutDuration: pick(25, 75, () => 45), cancelRunningFuture: fc.boolean() }, [
    'timeoutDuration',
  ]),
  Bulkhead: some({ maxConcurrentCalls: pick(1, 2), maxWaitDuration: pick(0, 35) }, ['maxConcurrentCalls']),
};

/** What the method does when it is run: its values and its end, each after `gap` ms. A Promise has the last value. */
const attempt = fc.record({
  values: fc.array(pick('good', 'good', 'bad'), { maxLength: 3 }),
  gap: pick(0, 0, 10, 30),
  end: pick('completes', 'completes', 'completes', 'fails', 'fails', 'hangs'),
});

const inputs = fc.record({
  returns: pick('Observable', 'Observable', 'Promise'),
  policies: fc.oneof(
    some(POLICIES).filter((policies) => Object.keys(policies).length > 0),
    // In a stack, the outer policies refuse so many calls that few streams are judged.
    some({ CircuitBreaker: POLICIES.CircuitBreaker }, ['CircuitBreaker']),
    some({ Retryable: POLICIES.Retryable }, ['Retryable']),
  ),
  fallback: pick(false, false, true),
  attempts: fc.array(attempt, { minLength: 1, maxLength: 3 }),
  calls: fc.array(fc.record({ after: pick(0, 7, 43, 300), takes: pick(9, 9, 1, 2) }), { minLength: 1, maxLength: 5 }),
});

function streamOf({ values, gap, end }, clock) {
  return new Observable((subscriber) => {
    void (async () => {
      for (const value of values) {
        if (gap > 0) await clock.sleep(gap);
        subscriber.next(value);
      }
      if (gap > 0) await clock.sleep(gap);
      if (end === 'completes') subscriber.complete();
      if (end === 'fails') subscriber.error(new Error('down'));
    })();
  });
}

function serviceOf({ nest }, { returns, policies, fallback }, run) {
  class Service {
    call() {
      return returns === 'Promise' ? lastValueFrom(run(), { defaultValue: 'nothing' }) : run();
    }

    otherwise() {
      return 'fallback';
    }
  }
  const decorators = Object.entries(policies).map(([name, options], index) =>
    nest[name]({ name: 'x', ...options, ...(fallback && index === 0 && { fallbackMethod: 'otherwise' }) }),
  );
  decorators.push(Reflect.metadata('design:returntype', returns === 'Promise' ? Promise : Observable));
  const descriptor = Object.getOwnPropertyDescriptor(Service.prototype, 'call');
  Object.defineProperty(Service.prototype, 'call', Reflect.decorate(decorators, Service.prototype, 'call', descriptor));
  return Service;
}

/** When the method ran, what each caller got and when, and each policy's events and metrics. */
async function played(library, input) {
  const clock = new library.core.ManualClock();
  const start = clock.now();
  const stamped = (what) => `${what} at ${clock.now() - start}`;
  const outcome = { runs: [] };
  const Service = serviceOf(library, input, () => {
    const { length } = outcome.runs;
    outcome.runs.push(stamped('run'));
    return streamOf(input.attempts[length % input.attempts.length], clock);
  });
  const app = await (await compile(library, [Service], { clock })).init();
  const policies = Object.keys(input.policies).map((name) => {
    const policy = app.get(library.nest[`${name.replace('Retryable', 'Retry')}Registry`]).find('x');
    const events = (outcome[`${name} events`] = []);
    policy.events.onEvent(({ type }) => events.push(stamped(type)));
    return [name, policy];
  });

  for (const [index, { after, takes }] of input.calls.entries()) {
    await clock.advance(after);
    const got = (outcome[`call ${index}`] = []);
    const note = (what) => got.push(stamped(what));
    const error = (each) => note(each.code ?? each.message);
    const answer = app.get(Service).call(5);
    if (input.returns === 'Promise') answer.then(note, error);
    else answer.pipe(take(takes)).subscribe({ next: note, error, complete: () => note('end') });
    await clock.advance(0);
  }
  await clock.advance(10_000);
  for (const [name, { metrics }] of policies) {
    for (const [metric, value] of Object.entries(metrics)) outcome[`${name} ${metric}`] = value;
  }
  const result = JSON.parse(JSON.stringify(outcome));
  await app.close();
  return result;
}

/** Whether a policy's predicate meets a stream that begins with one value, and later has the other. */
const judges = ({ input: { returns, policies, attempts } }, policy, first) =>
  returns === 'Observable' &&
  Object.values(policies[policy] ?? {}).includes(isBad) &&
  attempts.some(({ values }) => values[0] === first && values.some((value) => value !== first));

const DIFFERENCES = [
  {
    releases: ['0.1.0'],
    reason: "An option's function gets the call's arguments.",
    covers: ({ input }) => input.policies.Retryable?.maxAttempts === withDefault,
  },
  {
    releases: ['0.1.0'],
    reason: "A retry judges only a stream's first value, as the manual always said.",
    covers: (finding) => judges(finding, 'Retryable', 'good') || judges(finding, 'Retryable', 'bad'),
  },
  {
    releases: ['0.1.0'],
    reason: "A breaker also judges a stream's first value.",
    covers: (finding) => judges(finding, 'CircuitBreaker', 'bad'),
  },
  {
    releases: ['0.2.0'],
    reason: "A breaker also judges a stream's last value.",
    covers: (finding) => judges(finding, 'CircuitBreaker', 'good'),
  },
];

describe.each(RELEASES)('streams and promises through stacks of decorators', (version) => {
  it(`end as in ${version}`, async () => {
    await expectSameOutcomes(version, sample(inputs, 300), played, DIFFERENCES);
  });
});
