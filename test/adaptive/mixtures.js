// Draws a scenario at random: an upstream, a caller, and one or two troubles with their course in time.
// Times are drawn as multiples of the deadline and sizes as shares of the capacity, so that every scale is met.
import { createHash } from 'node:crypto';

/** A run aims at this many calls, within `DEADLINES`. */
const CALLS = 2500;
/** How long the scored part lasts. A queue rides out anything much shorter. */
const DEADLINES = { fewest: 15, most: 120 };

const rounded = (value) => Number(value.toPrecision(3));

/** Mixtures do not depend on each other, so one can be played again alone. */
function diceOf(seed, index) {
  let count = 0;
  const next = () => createHash('sha256').update(`${seed} ${index} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  const scale = (least, most) => rounded(least * (most / least) ** next());
  return {
    /** Each order of magnitude is as likely as another. */
    scale,
    count: (least, most) => Math.max(1, Math.round(scale(least, most))),
    between: (least, most) => rounded(least + (most - least) * next()),
    chance: (share) => next() < share,
    pick: (list) => list[Math.floor(next() * list.length)],
  };
}

/** A healthy upstream, and the rate that it is meant for. */
function drawSetting(dice) {
  const deadlineMs = dice.scale(200, 60_000);
  const latencyMs = rounded(deadlineMs / dice.scale(4, 150));
  const rate = rounded((1000 * dice.scale(5, 300)) / deadlineMs);
  const busy = (rate * (latencyMs + 1)) / 1000;
  const headroom = dice.chance(0.3) ? dice.scale(20, 500) : dice.scale(1.4, 8);
  const workers = Math.max(2, Math.ceil(headroom * busy));
  const spanMs = rounded(
    deadlineMs * Math.min(Math.max(CALLS / ((rate * deadlineMs) / 1000), DEADLINES.fewest), DEADLINES.most),
  );
  return { deadlineMs, latencyMs, rate, busy, workers, spanMs, spread: dice.scale(0.1, 0.8) };
}

/** How many calls, made at once, the healthy upstream answers within the deadline. */
const roomOf = ({ workers, deadlineMs, latencyMs }) => (workers * deadlineMs) / (latencyMs + 1);

// Each caller gives its part of the scenario. `load` is what it asks of the healthy upstream, where that is not the setting's.
const CALLERS = {
  steady: () => ({}),
  cold: () => ({ learns: false }),
  replicas: (dice) => ({ replicas: dice.count(2, 100) }),
  'fan-out'(dice, setting) {
    const { deadlineMs, rate, spanMs } = setting;
    const calls = Math.min(1000, Math.ceil(dice.scale(0.05, 1.2) * roomOf(setting)));
    const everyMs = rounded(Math.max(deadlineMs * dice.scale(2, 40), (spanMs * calls) / CALLS));
    return { fanOut: { calls, everyMs }, rate: dice.chance(0.4) ? 0 : rounded(rate * dice.scale(0.03, 0.5)) };
  },
  'worker pool'(dice, setting) {
    const workers = dice.count(2, Math.max(2, Math.min(300, 0.5 * roomOf(setting))));
    const items = Math.max(dice.count(500, 4000), 10 * workers);
    const busy = Math.min(workers, setting.workers);
    const rate = (1000 * busy) / (setting.latencyMs + 2);
    return { workerPool: { workers, items }, rate: 0, load: { busy, rate, spanMs: rounded((1000 * items) / rate) } };
  },
};

function pauseOf(dice, { deadlineMs, spanMs }) {
  const everyMs = rounded(spanMs * dice.scale(0.1, 0.6));
  return { everyMs, forMs: rounded(Math.min(deadlineMs * dice.scale(0.05, 2), 0.15 * everyMs)) };
}

function quotaOf(dice, { rate }, more) {
  const quota = rounded(rate * dice.between(0.2, 0.95));
  const normal = { quotaRetryAfter: dice.chance(0.5), ...more(quota) };
  return { normal, from: { quota: rounded(2 * rate) }, to: { quota } };
}

const fewerThanBusy = (dice, { busy }) => Math.max(1, Math.floor(busy * dice.between(0.2, 0.9)));

/** With under two busy workers none can be taken away, so the last one slows down. */
function overloadOf(dice, setting) {
  const { busy, latencyMs, deadlineMs } = setting;
  if (busy >= 2) return { workers: fewerThanBusy(dice, setting) };
  return { workers: 1, latencyMs: rounded(Math.min((latencyMs / busy) * dice.scale(1.1, 4), deadlineMs / 3)) };
}

// `to` takes a course in time, from `from` if it ramps. `normal` and `scenario` hold all through the run.
// A trouble that `stops` everything only comes in spells, because nothing could be served otherwise.
const TROUBLES = {
  slower: (dice, { latencyMs, deadlineMs }) => ({ to: { latencyMs: dice.scale(1.5 * latencyMs, 0.6 * deadlineMs) } }),
  overload: (dice, setting) => ({ to: overloadOf(dice, setting) }),
  'overload with 503s': (dice, setting) => ({
    to: { ...overloadOf(dice, setting), backlog: dice.count(1, 4 * setting.busy + 4) },
  }),
  surge: (dice, { rate }) => ({ to: { rate: rounded(rate * dice.scale(1.5, 6)) } }),
  thrashing: (dice, setting) => ({
    normal: { cores: setting.workers, workers: setting.workers * dice.count(4, 50), thrash: dice.scale(0.01, 0.2) },
    to: { cores: fewerThanBusy(dice, setting) },
  }),
  down: () => ({ to: { down: true }, stops: true }),
  hangs: () => ({ to: { hangs: true }, stops: true }),
  'bad hosts': (dice) => ({ normal: { badHostsHang: dice.chance(0.5) }, to: { badHosts: dice.scale(0.02, 0.5) } }),
  poison(dice, { latencyMs }, { workerPool, fanOut }) {
    const poisonStatus = dice.pick([429, 500, 503]);
    const poisonRetryAfterMs = poisonStatus !== 500 && dice.chance(0.6) ? dice.scale(1000, 60_000) : 0;
    const normal = { poisonStatus, poisonRetryAfterMs, poisonMs: dice.pick([0, latencyMs]) };
    const poison = dice.scale(0.005, 0.3);
    if (!workerPool) return { normal, to: { poison }, scenario: fanOut && { fanOut: { ...fanOut, poison } } };
    const first = Math.floor(workerPool.items * dice.between(0, 0.7));
    const poisonItems = [first, first + Math.ceil(poison * workerPool.items)];
    return { normal, scenario: { workerPool: { ...workerPool, poisonItems } } };
  },
  '404s': (dice) => ({ to: { notFound: dice.chance(0.3) ? 1 : dice.between(0.1, 1) } }),
  'costlier mix': (dice, { latencyMs, deadlineMs }) => ({
    normal: { tail: dice.scale(0.002, 0.02), tailMs: dice.scale(2 * latencyMs, 0.6 * deadlineMs) },
    to: { tail: dice.scale(0.1, 0.9) },
  }),
  'heavy tail': (dice) => ({ to: { spread: dice.between(1, 1.6) } }),
  'token bucket': (dice, setting) =>
    quotaOf(dice, setting, (quota) => ({
      quotaBurst: Math.ceil((quota * setting.deadlineMs * dice.scale(0.05, 2)) / 1000),
    })),
  'quota in periods': (dice, setting) => ({
    ...quotaOf(dice, setting, () => ({})),
    scenario: { quotaMs: rounded(setting.spanMs * dice.scale(0.01, 0.2)) },
  }),
  'upstream pauses': (dice, setting) => ({ scenario: { upstreamPause: pauseOf(dice, setting) } }),
  'own pauses': (dice, setting) => ({ scenario: { ownPause: pauseOf(dice, setting) } }),
  // Their queue takes at most a third of the deadline. Greedier ones are the stated exception, and are among the hard outages.
  rivals: (dice, setting) => ({
    scenario: { rivals: Math.min(100, Math.ceil(dice.scale(0.02, 0.33) * roomOf(setting))) },
  }),
};

const COURSES = {
  step: (dice, spanMs) => ({ atMs: rounded(spanMs * dice.between(0, 0.3)) }),
  ramp: (dice, spanMs) => ({ atMs: 0, rampMs: rounded(spanMs * dice.between(0.2, 0.9)) }),
  spell: (dice, spanMs) => ({
    atMs: rounded(spanMs * dice.between(0, 0.3)),
    forMs: rounded(spanMs * dice.scale(0.03, 0.5)),
  }),
  periodic(dice, spanMs) {
    const everyMs = rounded(spanMs * dice.scale(0.05, 0.4));
    return { atMs: rounded(everyMs * dice.between(0, 1)), everyMs, forMs: rounded(everyMs * dice.between(0.1, 0.5)) };
  },
};

/** Rivals keep the upstream busy, so a large one would have them make most of the run's calls. */
const suits = (name, setting) =>
  name !== 'rivals' || (Math.min(100, setting.workers) * setting.spanMs) / setting.latencyMs < 20 * CALLS;

/** The mixture of that number under a seed. Its `scenario` is plain JSON, for `simulate`. */
export function mixtureOf(seed, index) {
  const dice = diceOf(seed, index);
  const healthy = drawSetting(dice);
  const caller = dice.pick(Object.keys(CALLERS));
  const { learns = true, rate = healthy.rate, load, ...callers } = CALLERS[caller](dice, healthy);
  const setting = { ...healthy, ...load };
  const { deadlineMs, latencyMs, workers, spread, spanMs } = setting;
  // A pool ends with its items, so it gets time to finish them however slow the upstream becomes.
  const scoredMs = callers.workerPool ? Math.max(20 * spanMs, DEADLINES.most * deadlineMs) : spanMs;
  const scenario = {
    normal: { rate, workers, latencyMs, spread },
    trouble: {},
    deadlineMs,
    seconds: [learns ? rounded(spanMs / 4000) : 0, scoredMs / 1000, 0],
    hangMs: Math.max(30_000, 3 * deadlineMs),
    costPerCall: true,
    changes: [],
    ...callers,
  };

  // Rivals and a surge last as long as the run does, which for a pool is long after its last item.
  const endless = (name) => callers.workerPool && ['rivals', 'surge'].includes(name);
  let names = Object.keys(TROUBLES).filter((name) => suits(name, setting) && !endless(name));
  const troubles = Array.from({ length: dice.pick([1, 2]) }, () => {
    const name = dice.pick(names);
    names = names.filter((other) => other !== name);
    const trouble = TROUBLES[name](dice, setting, scenario);
    Object.assign(scenario.normal, trouble.normal);
    Object.assign(scenario, trouble.scenario);
    if (!trouble.to) return name;
    const course = dice.pick(trouble.stops ? ['spell', 'periodic'] : Object.keys(COURSES));
    if (course === 'ramp' && trouble.from) scenario.changes.push({ to: trouble.from });
    scenario.changes.push({ to: trouble.to, ...COURSES[course](dice, spanMs) });
    return `${name} (${course})`;
  });
  return { name: `${caller}: ${troubles.join(', ')}`, scenario };
}
