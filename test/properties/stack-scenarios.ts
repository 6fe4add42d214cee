import fc from 'fast-check';

const PATTERNS = ['cache', 'retry', 'circuitBreaker', 'rateLimiter', 'timeLimiter', 'adaptive', 'hedge', 'bulkhead'];

const upTo = (max: number) => fc.integer({ min: 1, max });

/** Options that a reload may change. */
const changing = fc.record({
  retry: fc.record({ maxAttempts: upTo(4), waitDuration: fc.constantFrom(0, 10, 50), wrapOnExhausted: fc.boolean() }),
  circuitBreaker: fc.record({
    slidingWindowType: fc.constantFrom('COUNT_BASED', 'TIME_BASED'),
    slidingWindowSize: upTo(4),
    minimumNumberOfCalls: upTo(4),
    waitDurationInOpenState: fc.constantFrom(10, 100),
    maxWaitDurationInHalfOpenState: fc.constantFrom(0, 0, 100),
    automaticTransitionFromOpenToHalfOpenEnabled: fc.boolean(),
  }),
  rateLimiter: fc.record({
    timeoutDuration: fc.constantFrom(0, 100, 500),
    queueCapacity: fc.constantFrom(0, 2, 50),
  }),
  timeLimiter: fc.record({ timeoutDuration: fc.constantFrom(10, 50, 300), cancelRunningFuture: fc.boolean() }),
  adaptive: fc.record({
    deadline: fc.constantFrom(20, 100, 400),
    idempotent: fc.boolean(),
    maxAttempts: upTo(3),
    maxConcurrentCalls: fc.constantFrom(1, 2, Infinity),
    queueCapacity: fc.constantFrom(0, 2, 50),
  }),
  hedge: fc.record({ delay: fc.constantFrom(0, 5, 30), maxHedges: upTo(2) }),
  cache: fc.record({
    ttl: fc.constantFrom(0, 0, 30),
    staleIfError: fc.constantFrom(0, 200),
    staleWhileRevalidate: fc.constantFrom(0, 0, 100),
    maxEntries: upTo(3),
    shareFor: fc.constantFrom(40, 400),
  }),
  bulkhead: fc.record({
    maxConcurrentCalls: upTo(3),
    maxWaitDuration: fc.constantFrom(0, 50, 200),
    queueCapacity: fc.constantFrom(0, 2, 50),
  }),
});

/** Options that hold for a whole scenario, so that their limits can be checked exactly. */
const fixed = fc.record({
  circuitBreaker: fc.record({
    permittedNumberOfCallsInHalfOpenState: upTo(3),
    initialState: fc.constantFrom('CLOSED', 'HALF_OPEN'),
  }),
  rateLimiter: fc.oneof(
    fc.record({ limitForPeriod: upTo(3), limitRefreshPeriod: fc.constant(100) }),
    fc.record({ replenishRate: fc.constantFrom(10, 20, 50), burstCapacity: upTo(3) }),
  ),
});

/** Picks among whatever calls or work there are by then. */
const which = fc.nat(20);

const actions = [
  [
    12,
    {
      do: fc.constant('call'),
      stream: fc.boolean(),
      tenant: fc.constantFrom('a', 'a', 'b'),
      film: fc.constantFrom(1, 1, '1'),
      caller: fc.constantFrom(undefined, 0, 1),
      work: fc.constantFrom('held', 'held', 'heedsSignal', 'succeeds', 'throws'),
    },
  ],
  [4, { do: fc.constant('succeed'), which }],
  [
    5,
    {
      do: fc.constant('fail'),
      which,
      ignored: fc.constantFrom(false, false, true),
      status: fc.constantFrom(undefined, 503, 503, 429, 404),
    },
  ],
  [2, { do: fc.constant('emit'), which }],
  [2, { do: fc.constant('abort'), caller: fc.nat(1) }],
  [2, { do: fc.constant('unsubscribe'), which }],
  [6, { do: fc.constant('advance'), ms: fc.constantFrom(1, 10, 50, 100, 300) }],
  [1, { do: fc.constant('invalidate'), which }],
  [2, { do: fc.constant('reload'), options: changing }],
] as const;

/** After a step comes a whole turn of the event loop, or so few microtasks that the next one interrupts it. */
const pause = fc.constantFrom('turn', 'turn', 0, 0, 1, 2, 3, 5, 8);

const step = fc.oneof(...actions.map(([weight, fields]) => ({ weight, arbitrary: fc.record({ ...fields, pause }) })));

/** A stack of patterns, outermost first, and what then happens to it. */
export const scenarios = fc.record({
  stack: fc.oneof(
    fc.constant(PATTERNS),
    fc.constant(PATTERNS.slice(1)),
    fc.subarray(PATTERNS, { minLength: 1 }),
    fc.shuffledSubarray(PATTERNS, { minLength: 2 }),
  ),
  keyed: fc.boolean(),
  fallback: fc.boolean(),
  listener: fc.boolean(),
  /** The cache keeps its values in a store. */
  stored: fc.boolean(),
  fixed,
  options: changing,
  steps: fc.array(step, { maxLength: 50, size: 'max' }),
  /** The application closes before the step of this number, if there is one. */
  closeAt: fc.nat(100),
});
