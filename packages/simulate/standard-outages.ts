import { describeValue, parseDuration, type Duration } from '../core/index.js';
import { SPREAD } from './engine/conditions.js';
import { logNormalShare } from './engine/random.js';
import type { Conditions, Scenario } from './engine/scenario.js';
import type { Goal } from './engine/scores.js';
import { formatCount, formatRate, formatTime } from './format.js';

/** The calls that one replica makes to one upstream on a normal day. */
export interface Traffic {
  /** Calls a second, from 0.01 to 50,000. @default 200 */
  readonly rate?: number | undefined;
  /** How long a call takes on average, from 0.1 ms to 10 minutes. @default '40ms' */
  readonly latency?: Duration | undefined;
  /** How long a caller will wait, up to an hour. @default 1 s, less above 1,200 calls a second, and at least five times the latency */
  readonly deadline?: Duration | undefined;
}

/** One of the standard scenarios. */
export interface Outage extends Scenario {
  readonly name: string;
  /** What happens, in a sentence. */
  readonly description: string;
  readonly goal: Goal;
}

export interface ResolvedTraffic {
  readonly rate: number;
  readonly latencyMs: number;
  readonly deadlineMs: number;
}

/** Phases are shortened to keep a run within this many calls, as far as the latency allows. */
const USUAL_CALLS = 14_000;
const MOST_CALLS = 200_000;
const PHASES = [20, 30, 20] as const;
const RUN_SECONDS = 70;

/** A queue rides out trouble that lasts only a deadline or two, so short runs need a short deadline. */
const DEADLINES_OF_TROUBLE = 5;

/** Fills in the defaults. Throws a RangeError for traffic outside the limits. */
export function resolveTraffic({ rate = 200, latency = 40, deadline }: Traffic): ResolvedTraffic {
  const within = (value: unknown, min: number, max: number, message: string, given: unknown): number => {
    if (typeof value === 'number' && value >= min && value <= max) return value;
    throw new RangeError(`${message}, but is ${describeValue(given)}.`);
  };
  within(rate, 0.01, 50_000, 'The rate must be from 0.01 to 50,000 calls a second', rate);
  const latencyMs = within(
    parseDuration(latency),
    0.1,
    600_000,
    'The latency must be a time from 0.1ms to 10m',
    latency,
  );
  const troubleMs = (1000 * PHASES[1] * USUAL_CALLS) / RUN_SECONDS / rate;
  const fittingMs = Number((troubleMs / DEADLINES_OF_TROUBLE).toPrecision(2));
  const deadlineMs = within(
    parseDuration(deadline ?? Math.max(Math.min(1000, fittingMs), 5 * latencyMs)),
    1.25 * latencyMs,
    3_600_000,
    `The deadline must be a time from ${formatTime(1.25 * latencyMs)}, a quarter more than the latency, to 1h`,
    deadline,
  );
  return { rate, latencyMs, deadlineMs };
}

/** How many times longer than usual the phases last. Rare or slow calls need longer, and heavy traffic gets less. */
function stretchFor({ rate, latencyMs, deadlineMs }: ResolvedTraffic): number {
  const wanted = Math.max(1, 10 / rate, latencyMs / 250, deadlineMs / 5000);
  const least = latencyMs / 2000;
  const stretch = Math.max(least, Math.min(wanted, USUAL_CALLS / RUN_SECONDS / rate));
  if (stretch * RUN_SECONDS * rate > MOST_CALLS) {
    throw new RangeError(
      `With this latency a run lasts at least ${formatTime(1000 * RUN_SECONDS * stretch)}, and it may make ` +
        `${formatCount(MOST_CALLS)} calls. So the rate can be at most ${formatRate(Math.floor(MOST_CALLS / RUN_SECONDS / stretch))}. ` +
        'Give the rate of one replica.',
    );
  }
  return Number(stretch.toPrecision(2));
}

/** Conditions under which the upstream can answer at most `perSecond`. Below one worker's pace, that worker slows down. */
function limitedTo(perSecond: number, latencyMs: number): Pick<Conditions, 'workers' | 'latencyMs'> {
  return {
    workers: Math.max(1, Math.floor((perSecond * latencyMs) / 1000 + 1e-9)),
    latencyMs: Math.max(latencyMs, 1000 / perSecond),
  };
}

/**
 * Twenty outages, scaled to the traffic, each with the goal that a good policy reaches. Those that cannot
 * happen are left out: a few quick calls a second overload nothing.
 */
export function standardOutages(traffic: Traffic = {}): Outage[] {
  const resolved = resolveTraffic(traffic);
  const { rate, latencyMs, deadlineMs } = resolved;
  const stretch = stretchFor(resolved);
  const lasting = (seconds: readonly [number, number, number]): [number, number, number] =>
    seconds.map((length) => length * stretch) as [number, number, number];

  const usual = { rate, latencyMs, workers: Math.max(20, Math.ceil((2.5 * rate * latencyMs) / 1000)) };
  const roomy = { ...usual, workers: Math.max(500, Math.ceil((2.5 * rate * deadlineMs) / 1000), 4 * usual.workers) };
  const halved = limitedTo(rate / 2, latencyMs);
  const swamped = { rate: 5 * rate, ...limitedTo(2.5 * rate, latencyMs) };
  const slowerMs = Math.min(10 * latencyMs, 0.4 * deadlineMs);
  const nearMs = Math.max(latencyMs, 0.45 * deadlineMs);
  const rushMs = Math.max(latencyMs, Math.min(5 * latencyMs, 0.2 * deadlineMs));
  const mixed = { latencyMs: latencyMs / 8, tail: 0.2, tailMs: Math.min(7.5 * latencyMs, 0.3 * deadlineMs) };
  const slowMs = Math.min(50 * latencyMs, 2 * deadlineMs);
  const slowWorkers = Math.max(200, Math.ceil((rate * slowMs) / 2000));
  const slow = { rate: rate / 4, latencyMs: slowMs, workers: slowWorkers };
  const halfTheCalls = `can answer only about half of the ${formatRate(rate)}`;
  const brisk = (share: number, { latencyMs }: typeof halved): number => Math.max(share * deadlineMs, 7.5 * latencyMs);

  // With a tight deadline, some answers of a healthy upstream are late whatever the policy does.
  const inTime = Number(logNormalShare(deadlineMs, latencyMs, SPREAD).toFixed(4));
  const outage = (
    name: string,
    description: string,
    goal: Goal,
    trouble: Partial<Conditions>,
    rest: Partial<Scenario> = {},
  ): Outage => ({
    name,
    description,
    goal: { ...goal, served: goal.served * inTime },
    normal: usual,
    trouble,
    deadlineMs,
    seconds: lasting(PHASES),
    hangMs: Math.max(30_000, 3 * deadlineMs),
    quotaMs: 1000 * Math.min(1, 3 * stretch),
    networkMs: Math.min(1, latencyMs / 40),
    ...rest,
  });

  // prettier-ignore
  const outages = [
    // Refusing calls here would be a mistake.
    outage('healthy', 'Nothing goes wrong.',
      { served: 0.999, load: 1.01 }, {}),
    outage('busy but healthy', `Traffic rises to ${formatRate(2.2 * rate)}, which the upstream can take.`,
      { served: 0.99, load: 1.01 }, { rate: (11 * rate) / 5 }),
    outage('near its deadline', `Calls always take about ${formatTime(nearMs)}.`,
      { served: 0.99, load: 1.01 }, {}, { normal: { ...roomy, latencyMs: nearMs } }),
    slowerMs > 1.2 * latencyMs &&
    outage('slower, not overloaded', `Calls take ${formatTime(slowerMs)}, however many are sent.`,
      { served: 0.95, load: 1.05 }, { latencyMs: slowerMs }, { normal: roomy }),
    outage('2% take very long', `One attempt in fifty takes ${formatTime(5 * deadlineMs)}.`,
      { served: 0.98, load: 1.05 }, { tail: 0.02, tailMs: 5 * deadlineMs }, { normal: roomy }),
    outage('fast and slow calls mixed',
      `Most calls take ${formatTime(mixed.latencyMs)} and a fifth take ${formatTime(mixed.tailMs)}. Then traffic triples.`,
      { served: 0.99, load: 1.01 }, { rate: 0.75 * rate }, { normal: { ...roomy, ...mixed, rate: rate / 4 } }),
    outage('a rush that it can take', `Traffic leaps from ${formatRate(rate / 4)} to ${formatRate(4 * rate)}, and there is room for it.`,
      { served: 0.98, load: 1.01 }, { rate: 4 * rate }, { normal: { ...roomy, rate: rate / 4, latencyMs: rushMs } }),
    outage('5% fail', 'One attempt in twenty is answered with a 503.',
      { served: 0.995, load: 1.1 }, { failing: 0.05 }),
    outage('60% fail', 'Six attempts in ten are answered with a 503.',
      { served: 0.95, load: 1.3 }, { failing: 0.6 }),

    // Leave it alone, and notice at once when it is back.
    outage('down', 'The upstream refuses every connection.',
      { served: 0.95, load: 0.05 }, { down: true }),
    outage('hangs', 'The upstream accepts connections and never answers.',
      { served: 0.95, load: 0.1 }, { hangs: true }),
    outage('hangs, signal ignored', 'The upstream never answers, and your code does not pass its signal to the client.',
      { served: 0.95, load: 0.1 }, { hangs: true }, { ignoresSignal: true }),
    outage('two calls a second, down', 'An upstream that is seldom called refuses every connection.',
      { served: 0.95, load: 0.6 }, { down: true },
      { normal: { ...usual, rate: 2, workers: Math.max(20, Math.ceil(latencyMs / 200)) }, seconds: seldom(resolved) }),

    // Send what it can take.
    outage('loses most workers', `The upstream ${halfTheCalls}, and queues the rest.`,
      { served: 0.95, load: 0.6, medianMs: brisk(0.3, halved) }, halved),
    outage('five times the traffic', `Traffic rises to ${formatRate(5 * rate)}. The upstream can answer about half, and queues the rest.`,
      { served: 0.95, load: 0.6, medianMs: brisk(0.3, swamped) }, swamped),
    outage('overload, generous deadline', `The upstream ${halfTheCalls}, and callers will wait ${formatTime(10 * deadlineMs)}.`,
      { served: 0.95, load: 0.65, medianMs: brisk(0.4, halved) }, halved, { deadlineMs: 10 * deadlineMs }),
    outage('overload, answers 503', `The upstream ${halfTheCalls}, and answers 503 once its short queue is full.`,
      { served: 0.95, load: 0.9 }, halved, { normal: { ...usual, backlog: Math.ceil(usual.workers / 2) } }),
    outage('quota of 429s', `The upstream allows ${formatRate(0.4 * rate)}, and answers 429 past that.`,
      { served: 0.95, load: 0.6 }, { quota: (2 * rate) / 5 }),
    outage('overload, ten replicas', `Ten replicas share the calls. The upstream ${halfTheCalls}, and queues the rest.`,
      { served: 0.9, load: 0.7 }, halved, { replicas: 10 }),
    outage('overload, slow API', `An upstream whose calls take ${formatTime(slowMs)} can answer only two in five, and queues the rest.`,
      { served: 0.9, load: 0.6 }, limitedTo((2 * slow.rate) / 5, slowMs),
      { normal: slow, deadlineMs: 7.5 * slowMs, seconds: lasting([60, 240, 120]) }),
  ];
  // A lone worker that had to be slowed so far would be too slow for the deadline, and not overloaded.
  const canHappen = ({ normal, trouble, deadlineMs }: Outage): boolean =>
    trouble.workers === undefined || trouble.latencyMs! <= Math.max(normal.latencyMs, deadlineMs / 3);
  return outages.filter((each) => each !== false).filter(canHappen);
}

function seldom({ latencyMs, deadlineMs }: ResolvedTraffic): [number, number, number] {
  const stretch = Math.max(1, latencyMs / 2000, deadlineMs / 20_000);
  return [60 * stretch, 120 * stretch, 120 * stretch];
}
