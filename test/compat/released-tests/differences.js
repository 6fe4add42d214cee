// Where a release's own tests do not hold for today's package, and why. docs/development.md says when to add an entry.

/** Test files that are not run, by the start of their path. */
export const LEFT_OUT = [
  {
    releases: ['0.1.0', '0.2.0'],
    reason: 'They test the repository around them: its packing, its manual and the layout of its build.',
    paths: ['test/packaging/', 'test/manual/', 'test/actuator/peers', 'test/actuator/patterns'],
  },
  {
    releases: ['0.1.0', '0.2.0'],
    reason: 'They are slow, and test a page or a demonstration, which no program depends on.',
    paths: [
      'test/actuator/dashboard',
      'test/redis/demo',
      'test/sample-app/demo',
      'test/sample-app/outage',
      'test/batch/sample-import',
    ],
  },
  {
    releases: ['0.2.0'],
    reason: 'They take minutes. The suites in test/compat for stored data set old beside new on real servers.',
    paths: ['test/servers/'],
  },
  {
    releases: ['0.2.0'],
    reason: "They take minutes to score simulated outages, and `npm test` holds today's code to today's goals.",
    paths: ['test/adaptive/outages', 'test/hedge/outages'],
  },
  {
    releases: ['0.1.0'],
    reason: 'It steers each breaker through a private field.',
    paths: ['test/redis/breaker'],
  },
];

/** Tests that must fail. `tests` has a file's path, and for each of its tests a part of the full title. */
export const DIFFERENCES = [
  {
    releases: ['0.1.0'],
    reason: 'They look at the inside: arguments of scripts, a module of the build, and readings of the clock.',
    tests: {
      'packages/core/events/event-publisher.spec.ts': ['cost nothing for events that they do not listen to'],
      'test/config/reload.spec.ts': ['does not keep the process alive'],
      'test/redis/bulkhead.spec.ts': ['rejects at once a call that is aborted while Redis is asked'],
      'test/redis/limiter.spec.ts': ['sends one command for a call'],
    },
  },
  {
    releases: ['0.1.0'],
    reason: 'What was refused or warned of is now taken.',
    tests: {
      'packages/core/options/parse-options.spec.ts': ['jitter, refuses', 'maxConcurrentCalls, refuses'],
      'test/config/forms.spec.ts': ['loses to a bulkhead of the same name', 'a duplicate in .properties'],
      'test/config/mistakes.spec.ts': ['a field outside its group'],
      'test/config/reload.spec.ts': ['a bad value in another pattern'],
      'test/nest/compilers.spec.ts': ['rejects synchronous methods and wrong options'],
      'test/nest/start-up-checks.spec.ts': ['lists every mistake at once'],
    },
  },
  {
    releases: ['0.1.0'],
    reason: 'The log names the files that were read, and two messages give better advice.',
    tests: {
      'test/config/mistakes.spec.ts': ["another pattern's option"],
      'test/config/module.spec.ts': ['when a similarly spelt one is configured'],
      'test/config/reload.spec.ts': ['for broken YAML', 'for an unknown base', 'once for a burst of writes'],
      'test/nest/compilers.spec.ts': ['fails start-up only where metadata is needed'],
    },
  },
  {
    releases: ['0.1.0'],
    reason: "Java's I/O classes match timeouts, and FeignException network failures too.",
    tests: {
      'test/config/java-errors.spec.ts': [
        'java.io.IOException means',
        'ResourceAccessException means',
        'WebClientRequestException means',
        'feign.RetryableException means',
        'feign.FeignException means',
      ],
    },
  },
  {
    releases: ['0.1.0'],
    reason: 'A 3xx means that the request is wrong.',
    tests: { 'packages/core/retry/classify.spec.ts': ['retries HTTP 399'] },
  },
  {
    releases: ['0.1.0'],
    reason: 'A negative wait stops the retry.',
    tests: { 'packages/core/retry/backoff.spec.ts': ['intervalBiFunction is reported when it fails'] },
  },
  {
    releases: ['0.1.0'],
    reason: 'A stateful retry waits before RetryExhaustedError, on a clock that this test never moves.',
    tests: { 'test/redis/format.spec.ts': ['are read as version 1 wrote them'] },
  },
  {
    releases: ['0.1.0'],
    reason: 'The batch step loads its checkpoint for every chunk, and stops if it does not get what it saved.',
    tests: {
      'test/batch/readers.spec.ts': ['may be a Set', 'may be a Node stream', 'may be a web stream', 'may be lines'],
      'test/batch/transactions.spec.ts': ['tries again by itself', 'under the retry, here with 3 failures'],
    },
  },
  {
    releases: ['0.2.0'],
    reason: "A breaker also judges a stream's last value, as 0.1.0's did.",
    tests: { 'test/nest/observables.spec.ts': ['is judged by its first value alone'] },
  },
  {
    releases: ['0.2.0'],
    reason: 'A cache reads its store once more, so that no caller gets a value from before an invalidation.',
    tests: { 'packages/core/cache/store-link.spec.ts': ['merges concurrent calls, their reading included'] },
  },
  {
    releases: ['0.2.0'],
    reason:
      'Adaptive has a call wait while it has time to spare, and lets no one answer or slow past refuse other calls.',
    tests: {
      'packages/core/adaptive/adaptive.spec.ts': [
        'holds every call back',
        'is left alone, with a refusal',
        'sheds what was waiting',
        'less time left than is usual',
        'serves a burst in order',
      ],
      'test/nest/adaptive.spec.ts': ['a shed call is answered with 503'],
    },
  },
];
