import { describeValue, isRecord } from '../../core/index.js';
import { CALM, conditionsOf, type FullConditions } from './conditions.js';
import { check, filledIn, FLAG, LENGTH, numeric, POSITIVE, POSITIVE_LIMIT, SHARE, statedIn, whole } from './rules.js';
import type { Shape } from './rules.js';
import type { Change, FanOut, Pause, Scenario, WorkerPool } from './scenario.js';

type Settings = Required<
  Pick<
    Scenario,
    'deadlineMs' | 'replicas' | 'ignoresSignal' | 'hangMs' | 'quotaMs' | 'networkMs' | 'costPerCall' | 'rivals'
  >
>;

/** A scenario with its defaults filled in, and its phases as moments on the clock. */
export interface Plan extends Settings {
  readonly normal: FullConditions;
  readonly troubled: FullConditions;
  readonly changes: readonly Required<Change>[];
  readonly fanOut: Required<FanOut> | undefined;
  readonly workerPool: Required<WorkerPool> | undefined;
  readonly upstreamPause: Pause | undefined;
  readonly ownPause: Pause | undefined;
  readonly troubleStarts: number;
  readonly troubleEnds: number;
  readonly callsEnd: number;
  /** How long the run goes on after that, for calls that have not ended. */
  readonly graceMs: number;
  /** Where changes set the rate, the highest is taken for the whole run. */
  readonly expectedCalls: number;
}

export const MOST_CALLS = 2_000_000;
const MOST_REPLICAS = 1000;
const MOST_CHANGES = 100;
const MOST_CONNECTIONS = 10_000;

const CHANGE: Shape<Change> = {
  noun: 'field',
  rules: {
    to: ['an object', isRecord],
    atMs: numeric('a number', Number.isFinite),
    forMs: POSITIVE_LIMIT,
    everyMs: POSITIVE_LIMIT,
    rampMs: LENGTH,
  },
};
const FAN_OUT: Shape<FanOut> = {
  noun: 'field',
  rules: { calls: whole(1, MOST_CALLS), everyMs: POSITIVE, poison: SHARE },
};
const PAUSE: Shape<Pause> = { noun: 'field', rules: { everyMs: POSITIVE, forMs: POSITIVE } };
const WORKER_POOL: Shape<WorkerPool> = {
  noun: 'field',
  rules: {
    workers: whole(1, MOST_CONNECTIONS),
    items: whole(1, MOST_CALLS),
    poisonItems: [
      'two whole numbers, the lower first',
      (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isInteger) && value[0] <= value[1],
    ],
  },
};

function settingsOf(scenario: Scenario): Settings {
  const { deadlineMs, replicas = 1, ignoresSignal = false, costPerCall = false, rivals = 0 } = scenario;
  const { quotaMs = 1000, hangMs = 30_000, networkMs = 1 } = scenario;
  check('deadlineMs', deadlineMs, POSITIVE);
  check('hangMs', hangMs, POSITIVE);
  check('quotaMs', quotaMs, POSITIVE);
  check('networkMs', networkMs, POSITIVE);
  check('ignoresSignal', ignoresSignal, FLAG);
  check('costPerCall', costPerCall, FLAG);
  check('replicas', replicas, whole(1, MOST_REPLICAS));
  check('rivals', rivals, whole(0, MOST_CONNECTIONS));
  return { deadlineMs, replicas, ignoresSignal, costPerCall, rivals, quotaMs, hangMs, networkMs };
}

function changesOf({ changes = [] }: Scenario, base: FullConditions): Required<Change>[] {
  const isList = (value: unknown): boolean => Array.isArray(value) && value.length <= MOST_CHANGES;
  check('changes', changes, [`a list of at most ${MOST_CHANGES}`, isList]);
  return Array.from(changes, (given, index) => {
    const path = `changes[${index}]`;
    const change = filledIn(path, CHANGE, { atMs: 0, forMs: Infinity, everyMs: Infinity, rampMs: 0 }, given);
    base = conditionsOf(`${path}.to`, base, change.to);
    return { ...change, to: statedIn(change.to) };
  });
}

function pauseOf(path: string, given: Pause | undefined): Pause | undefined {
  const pause = optional(path, PAUSE, {}, given);
  if (pause)
    check(
      `${path}.forMs`,
      pause.forMs,
      numeric('less than its everyMs', (value) => value < pause.everyMs),
    );
  return pause;
}

function optional<T>(path: string, shape: Shape<T>, base: Partial<T>, given: T | undefined): Required<T> | undefined {
  return given === undefined ? undefined : filledIn(path, shape, base, given);
}

/** The highest rate that a phase can reach under these changes. */
export const peakRate = (phase: FullConditions, changes: readonly Change[]): number =>
  changes.reduce((peak, { to }) => Math.max(peak, to.rate ?? 0), phase.rate);

/** Throws a RangeError that names the field if the scenario cannot be played. */
export function planOf(scenario: Scenario): Plan {
  if (!isRecord(scenario)) throw new TypeError(`A scenario is an object, but this is ${describeValue(scenario)}.`);
  const normal = conditionsOf('normal', CALM, scenario.normal);
  const troubled = conditionsOf('trouble', normal, scenario.trouble);
  const settings = settingsOf(scenario);
  const changes = changesOf(scenario, troubled);
  const fanOut = optional<FanOut>('fanOut', FAN_OUT, { poison: 0 }, scenario.fanOut);
  const workerPool = optional<WorkerPool>('workerPool', WORKER_POOL, { poisonItems: [0, 0] }, scenario.workerPool);
  const { seconds = [20, 30, 20] } = scenario;
  check('seconds', seconds, ['a list of three lengths', (value) => Array.isArray(value) && value.length === 3]);
  seconds.forEach((length, phase) => check(`seconds[${phase}]`, length, phase === 1 ? POSITIVE : LENGTH));

  const [before, during, after] = seconds;
  const expectedCalls =
    Math.round(peakRate(normal, changes) * (before + after) + peakRate(troubled, changes) * during) +
    (fanOut ? fanOut.calls * Math.ceil((1000 * (during + after)) / fanOut.everyMs) : 0) +
    (workerPool?.items ?? 0);
  if (expectedCalls > MOST_CALLS) {
    throw new RangeError(
      `The scenario makes about ${expectedCalls} calls, and the limit is ${MOST_CALLS}. Lower its rate or its seconds.`,
    );
  }
  return {
    ...settings,
    normal,
    troubled,
    changes,
    fanOut,
    workerPool,
    upstreamPause: pauseOf('upstreamPause', scenario.upstreamPause),
    ownPause: pauseOf('ownPause', scenario.ownPause),
    graceMs: 2 * Math.max(settings.hangMs, settings.deadlineMs),
    expectedCalls,
    troubleStarts: 1000 * before,
    troubleEnds: 1000 * (before + during),
    callsEnd: 1000 * (before + during + after),
  };
}
