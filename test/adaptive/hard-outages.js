// Sixty-three outages beyond the standard twenty, chosen to find the faults of a limiter. Each has a goal for `served`
// and `load`. All that follows the first phase is scored, and a call costs the same on every attempt.
const [SECOND, MINUTE] = [1000, 60_000];

const api = { rate: 100, workers: 10, latencyMs: 40 };
const roomy = { ...api, workers: 2000 };
const quiet = { ...api, rate: 5 };
const idle = { ...api, rate: 0 };
const model = { rate: 2, workers: 2000, latencyMs: 15 * SECOND, spread: 0.8 };
const database = { rate: 100, workers: 200, cores: 4, thrash: 0.05, latencyMs: 20 };

const overload = { workers: 2 };
const bucket = { quota: 40, quotaBurst: 40 };
const told = { quotaRetryAfter: true };

const lasting = (seconds, learning = 20) => ({ seconds: [learning, seconds, 0] });
const changing = (...changes) => ({ changes });
const spell = (seconds, to, from = 0) => changing({ to, atMs: from * SECOND, forMs: seconds * SECOND });
const repeating = (seconds, period, to) => changing({ to, forMs: seconds * SECOND, everyMs: period * SECOND });
const creeping = (to) => ({ ...changing({ to, rampMs: 150 * SECOND }), ...lasting(180) });
const pause = (seconds, period) => ({ forMs: seconds * SECOND, everyMs: period * SECOND });
const fanOut = (calls, period, poison = 0) => ({ fanOut: { calls, everyMs: period * SECOND, poison } });
const job = (workers, more) => ({ workerPool: { workers, items: 4000, ...more }, ...lasting(200) });
const within = (seconds) => ({ deadlineMs: seconds * SECOND });
const longCalls = { ...within(60), ...lasting(1800, 300) };
const perMinute = { quotaMs: MINUTE, ...lasting(300, 60) };

const ALL = [0.99, 1.05];

/** The trouble is the first change, and not the second phase, so that it also holds while the last calls end. */
function outage(name, [served, load], normal, trouble, ...parts) {
  const scenario = Object.assign({ normal, trouble: {}, costPerCall: true }, within(1), lasting(60), ...parts);
  scenario.changes = [{ to: trouble }, ...(scenario.changes ?? [])];
  return { name, goal: { served, load }, scenario };
}

// prettier-ignore
export const hardOutages = [
  // Change that is slow, or that keeps coming back.
  outage('latency creeps up tenfold', ALL, { ...roomy, rate: 50 }, {}, creeping({ latencyMs: 400 })),
  outage('load creeps past capacity', [0.95, 0.9], { ...api, workers: 4, rate: 40 }, {}, creeping({ rate: 160 })),
  outage('five times slower', ALL, roomy, { latencyMs: 200 }),
  outage('latency swings', ALL, roomy, {}, repeating(5, 10, { latencyMs: 300 })),
  outage('capacity swings', [0.95, 0.95], api, {}, repeating(5, 10, overload)),
  outage('flaps, down 2 s in 10', [0.98, 0.9], api, {}, repeating(2, 10, { down: true })),

  // A process stands still.
  outage('upstream pauses 0.3 s', ALL, api, {}, { upstreamPause: pause(0.3, 5) }),
  outage('upstream pauses 1 s', ALL, api, {}, { upstreamPause: pause(1, 10) }, within(3)),
  outage('upstream pauses 3 s', ALL, api, {}, { upstreamPause: pause(3, 20) }, within(10)),
  outage('pauses past the deadline', [0.95, 1.05], api, {}, { upstreamPause: pause(2, 20) }),
  outage('own process pauses 1 s', ALL, api, {}, { ownPause: pause(1, 10) }, within(3)),

  // Callers that do not arrive at random.
  outage('fan-out of 500', ALL, quiet, {}, fanOut(500, 60), within(5), lasting(240)),
  outage('fan-out of 500, too big', [0.85, 1.05], quiet, {}, fanOut(500, 60), lasting(240)),
  outage('fan-out amid traffic', ALL, api, {}, fanOut(500, 60), within(5), lasting(120)),
  outage('fan-out, long after an outage', ALL, idle, {}, spell(30, { down: true }), fanOut(100, 600), lasting(1200, 0)),
  outage('batch of 50 workers', ALL, quiet, { rate: 0 }, job(50), within(5)),
  outage('batch of 200 workers', ALL, quiet, { rate: 0 }, job(200), within(5)),
  outage('batch of 50, cold start', ALL, idle, {}, job(50), within(5)),
  outage('batch, upstream slows', ALL, { ...roomy, rate: 0 }, {}, changing({ to: { latencyMs: 400 }, atMs: 5 * SECOND }), job(20), within(5)),
  outage('batch, hangs for 2 s', ALL, idle, {}, spell(2, { hangs: true }, 5), job(10)),
  outage('batch, 20 bad items in a row', ALL, { ...idle, poisonMs: 39 }, {}, job(4, { poisonItems: [500, 520] })),
  outage('batch against a quota', [0.9, 1.3], { ...idle, ...bucket, ...told }, {}, job(20), within(10)),

  // Cheap and costly calls side by side.
  outage('heavy tail, sigma 1', ALL, { ...roomy, spread: 1 }, {}),
  outage('heavy tail, sigma 1.5', ALL, { ...roomy, latencyMs: 100, spread: 1.5 }, {}),
  outage('heavy tail, overloaded', [0.85, 0.7], { ...api, spread: 1.5 }, overload),
  outage('LLM, healthy', ALL, model, {}, longCalls),
  outage('LLM, twice as slow', ALL, model, {}, spell(900, { latencyMs: 30 * SECOND }), longCalls),
  outage('LLM, overloaded', [0.8, 0.7], model, { workers: 15 }, longCalls),
  outage('mix shifts to dear calls', ALL, { ...roomy, latencyMs: 5, tail: 0.02, tailMs: 400 }, {}, repeating(15, 30, { tail: 0.9 })),
  outage('cache is flushed', ALL, { ...roomy, latencyMs: 2, tail: 0.05, tailMs: 150 }, { tail: 1 },
    changing({ to: { tail: 0.05 }, rampMs: 20 * SECOND, everyMs: 30 * SECOND })),
  outage('cache hits, misses overload', [0.85, 0.7], { ...api, workers: 4, latencyMs: 2, tail: 0.1, tailMs: 150 }, { tail: 0.5 }),

  // Databases, scaling and load balancers.
  outage('database collapses', [0.85, 0.8], database, {}, spell(40, { rate: 300 })),
  outage('autoscales after 30 s', [0.95, 0.85], { ...api, rate: 50, workers: 4 }, { rate: 200 }, changing({ to: { workers: 16 }, atMs: 30 * SECOND })),
  outage('1 host of 3 fails fast', [0.98, 1.3], api, { badHosts: 1 / 3 }),
  outage('1 host of 3 hangs', [0.98, 1.3], api, { badHosts: 1 / 3, badHostsHang: true }),
  outage('1 host of 2 hangs', [0.98, 1.3], api, { badHosts: 1 / 2, badHostsHang: true }),

  // Some calls always fail, and the others must not pay for it.
  outage('poison tenant, 10%', [0.99, 1.25], api, { poison: 0.1 }),
  outage('poison tenant, in runs', [0.99, 1.25], { ...api, rate: 20 }, {}, fanOut(30, 5, 1)),
  outage('poison in runs, Retry-After', ALL, { ...api, rate: 20, poisonStatus: 503, poisonRetryAfterMs: 30 * SECOND }, {}, fanOut(30, 60, 1)),
  outage('2% are throttled', ALL, api, { poison: 0.02, poisonStatus: 429 }),
  outage('2% are throttled, Retry-After', ALL, api, { poison: 0.02, poisonStatus: 429, poisonRetryAfterMs: 5 * SECOND }),

  // A 404 answers a lookup.
  outage('half are 404s, slower', ALL, { ...roomy, notFound: 0.5 }, { latencyMs: 200 }),
  outage('half are 404s, overload', [0.9, 0.65], { ...api, notFound: 0.5 }, overload),
  outage('all are 404s, 1% fail', ALL, { ...roomy, notFound: 1, poison: 0.01 }, {}),

  // The upstream counts our calls.
  outage('token bucket', [0.95, 0.6], api, bucket),
  outage('token bucket, Retry-After', [0.95, 0.6], api, { ...bucket, ...told }),
  outage('small bucket, Retry-After', [0.9, 1], api, { quota: 80, quotaBurst: 5, ...told }),
  outage('quota a minute', [0.95, 0.75], { ...api, rate: 20, quota: 10 }, {}, perMinute),
  outage('quota a minute, Retry-After', [0.95, 0.75], { ...api, rate: 20, quota: 10, ...told }, {}, perMinute),
  outage('quota shared by 10 replicas', [0.95, 0.7], api, bucket, { replicas: 10 }),
  outage('quota is lifted', [0.95, 1.05], { ...api, rate: 20 }, {}, spell(60, { quota: 1 }, -60), perMinute, lasting(120, 180)),

  // The trouble is there from the first call.
  outage('starts in an outage', [0.97, 0.8], api, {}, spell(20, { hangs: true }), lasting(60, 0)),
  outage('starts in an overload', [0.9, 0.65], api, overload, lasting(60, 0)),
  outage('starts in a collapse', [0.85, 0.7], database, { rate: 300 }, lasting(40, 0)),

  // Each replica sees few calls.
  outage('rare calls, outage', [0.99, 1.2], { ...api, rate: 0.1 }, {}, spell(600, { down: true }), lasting(3600, 600)),
  outage('rare calls, slower', ALL, { ...api, rate: 0.1 }, { latencyMs: 3 * SECOND }, within(10), lasting(3600, 600)),
  outage('10 replicas, overload', [0.85, 0.7], api, overload, { replicas: 10 }),
  outage('30 replicas, overload', [0.7, 0.75], api, overload, { replicas: 30 }),
  outage('100 replicas, overload', [0.5, 0.8], api, overload, { replicas: 100 }),
  outage('30 replicas, slower', ALL, roomy, { latencyMs: 400 }, { replicas: 30 }),

  // We are not alone on the upstream.
  outage('greedy rival', ALL, api, {}, { rivals: 60 }),
  outage('very greedy rival', [0.95, 1.05], api, {}, { rivals: 120 }),
  outage('recovery stampede', [0.9, 0.7], api, overload, { replicas: 5 }, changing(
    { to: { down: true }, forMs: 15 * SECOND },
    { to: { rate: 300 }, atMs: 15 * SECOND, forMs: 15 * SECOND },
    { to: { workers: 10 }, atMs: 15 * SECOND, rampMs: 15 * SECOND },
  )),
];
