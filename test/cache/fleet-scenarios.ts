import fc from 'fast-check';

const weighted = (table) => fc.oneof(...table.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const often = (usual, ...others) => fc.constantFrom(usual, usual, usual, ...others);
const mostly = (usual, other) => fc.constantFrom(...Array(7).fill(usual), other);

// Few addresses, so that steps meet.
const replica = fc.constantFrom(0, 1);
const method = mostly('title', 'rating');
const id = mostly(1, 2);

const call = fc.record({
  type: fc.constant('call'),
  replica,
  method,
  id,
  /** Whether it passes the argument that has a default. */
  spelledOut: often(false, true),
  /** What a run does that this call starts. */
  takesMs: fc.constantFrom(0, 5, 5, 40, 40, 150, 150, 400, 5000),
  outcome: fc.constantFrom(...Array(7).fill('good'), ...Array(6).fill('outage'), 'unwanted', 'denial', 'revoked'),
  patience: fc.option(
    fc.record({ by: fc.constantFrom('timeLimiter', 'timeout', 'abort'), ms: fc.constantFrom(20, 100) }),
    { nil: undefined, freq: 2 },
  ),
});

const invalidation = fc.record({
  type: fc.constant('invalidate'),
  replica,
  method,
  id,
  spelledOut: often(false, true),
  scope: fc.constantFrom('key', 'key', 'method', 'cache'),
});

/** Within the timeout, and long enough for the other replica to invalidate meanwhile. */
const SLOW = ['slowReplies', 'slowWrites'];

const fault = fc.record({
  type: fc.constant('fault'),
  replica,
  mode: fc.constantFrom(
    'none',
    'none',
    'throws',
    'hangs',
    'losesWrites',
    'losesReplies',
    'hidesErrors',
    ...SLOW,
    ...SLOW,
  ),
});

const step = fc.record({
  action: weighted([
    [12, call],
    [3, invalidation],
    [2, fault],
  ]),
  thenMs: fc.constantFrom(0, 1, 10, 10, 30, 60, 120, 120, 300, 1100),
});

const shortly = (action) => fc.record({ action, thenMs: fc.constantFrom(1, 10, 30, 60) });

/** Chance alone seldom puts one replica's invalidation between two calls of the other, whose store is in trouble. */
const race = fc
  .tuple(replica, shortly(call), shortly(fault), shortly(call), shortly(invalidation), shortly(call))
  .map(([one, ...steps]) =>
    steps.map(({ action, thenMs }) => ({
      action: { ...action, replica: action.type === 'invalidate' ? 1 - one : one },
      thenMs,
    })),
  );

/** A value, and an outage once it has aged. */
const decay = fc.tuple(call, call).map(([first, second]) => [
  { action: { ...first, outcome: 'good', takesMs: 5 }, thenMs: 120 },
  { action: { ...second, outcome: 'outage' }, thenMs: 10 },
]);

const episode = weighted([
  [8, step.map((only) => [only])],
  [1, race],
  [1, decay],
]);

export const scenarios = fc.record({
  options: fc.record({
    ttl: fc.constantFrom(0, 20, 50, 2000),
    staleIfError: fc.constantFrom(300, 0, 60_000, 60_000),
    staleWhileRevalidate: often(0, 200, 60_000),
    shareFor: often(30_000, 100),
    maxEntries: often(1000, 1),
  }),
  stored: fc.constantFrom(true, true, true, true, true, false),
  /** The second replica is of a later deployment. */
  versions: often([undefined, undefined], ['1', '2']),
  /** The times that requests and replies take, in turn. They overtake each other. */
  delays: fc.oneof(fc.constant([1]), fc.array(fc.constantFrom(0, 0, 0, 1, 3, 20, 90), { minLength: 1, maxLength: 7 })),
  steps: fc.array(episode, { minLength: 5, maxLength: 30, size: 'max' }).map((episodes) => episodes.flat()),
});
