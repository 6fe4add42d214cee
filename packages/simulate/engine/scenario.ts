import { describeValue, isRecord, nearestOption } from '../../core/index.js';

/** The traffic, and how the upstream behaves, during one phase. */
export interface Conditions {
  /** Calls a second, over all replicas. They arrive at random. */
  readonly rate: number;
  /** How many attempts the upstream works on at once. The others wait in one queue. */
  readonly workers: number;
  /** How long a worker takes on average. */
  readonly latencyMs: number;
  /** The share of attempts that take `tailMs` instead. @default 0 */
  readonly tail?: number;
  readonly tailMs?: number;
  /** The share of attempts that are answered with a 503 once the work is done. @default 0 */
  readonly failing?: number;
  /** Connections are refused. @default false */
  readonly down?: boolean;
  /** Attempts get no answer, and their connections are reset after the scenario's `hangMs`. @default false */
  readonly hangs?: boolean;
  /** With this many attempts queued, further ones get a 503 at once. @default no limit */
  readonly backlog?: number;
  /** Attempts a second, past which the answer is a 429. @default no limit */
  readonly quota?: number;
}

/** A run in three phases: normal, troubled, and normal again. */
export interface Scenario {
  readonly normal: Conditions;
  /** What is different in the second phase. */
  readonly trouble: Partial<Conditions>;
  /** An answer that takes longer is of no use to its caller. */
  readonly deadlineMs: number;
  /** The lengths of the phases. The first is for learning, and is not scored. @default [20, 30, 20] */
  readonly seconds?: readonly [before: number, trouble: number, after: number];
  /** How many replicas share the calls, each with a policy of its own. @default 1 */
  readonly replicas?: number;
  /** The guarded code does not pass its signal on, so a cancelled attempt runs to its end. @default false */
  readonly ignoresSignal?: boolean;
  /** How long a hanging attempt lasts. @default 30000 */
  readonly hangMs?: number;
  /** The period over which a quota is counted. A quota that would allow under five attempts gets a longer one. @default 1000 */
  readonly quotaMs?: number;
  /** What the network adds to every attempt. @default 1 */
  readonly networkMs?: number;
}

/** A scenario with its defaults filled in, and its phases as moments on the clock. */
export interface Plan extends Required<Omit<Scenario, 'normal' | 'trouble' | 'seconds'>> {
  readonly normal: Required<Conditions>;
  readonly troubled: Required<Conditions>;
  readonly troubleStarts: number;
  readonly troubleEnds: number;
  readonly callsEnd: number;
  /** How long the run goes on after that, for calls that have not ended. */
  readonly graceMs: number;
  readonly expectedCalls: number;
}

const MOST_CALLS = 2_000_000;
const MOST_REPLICAS = 1000;

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const numeric = (expected: string, accepts: (value: number) => boolean): Rule => [
  expected,
  (value) => typeof value === 'number' && accepts(value),
];
const POSITIVE = numeric('a number above 0', (value) => value > 0 && value < Infinity);
const LENGTH = numeric('a number, 0 or more', (value) => value >= 0 && value < Infinity);
const LIMIT = numeric('a number, 0 or more', (value) => value >= 0);
const SHARE = numeric('a share from 0 to 1', (value) => value >= 0 && value <= 1);
const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];

const CONDITION_RULES: Record<keyof Conditions, Rule> = {
  rate: POSITIVE,
  workers: numeric('a whole number above 0', (value) => value >= 1 && Math.floor(value) === value),
  latencyMs: POSITIVE,
  tail: SHARE,
  tailMs: LENGTH,
  failing: SHARE,
  down: FLAG,
  hangs: FLAG,
  backlog: LIMIT,
  quota: LIMIT,
};
const CALM = { tail: 0, tailMs: 0, failing: 0, down: false, hangs: false, backlog: Infinity, quota: Infinity };

function check(name: string, value: unknown, [expected, accepts]: Rule): void {
  if (!accepts(value))
    throw new RangeError(`The scenario's ${name} must be ${expected}, but is ${describeValue(value)}.`);
}

function conditionsOf(phase: string, base: Partial<Conditions>, given: Partial<Conditions>): Required<Conditions> {
  check(phase, given, ['an object', isRecord]);
  const names = Object.keys(CONDITION_RULES) as (keyof Conditions)[];
  const stated = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name] of stated.filter(([name]) => !Object.hasOwn(CONDITION_RULES, name))) {
    const nearest = nearestOption(name, names);
    const hint = nearest ? `Did you mean ${nearest}?` : `The conditions are ${names.join(', ')}.`;
    throw new RangeError(`The scenario's ${phase}.${name} is not a condition. ${hint}`);
  }
  const conditions = { ...base, ...Object.fromEntries(stated) } as Required<Conditions>;
  for (const name of names) check(`${phase}.${name}`, conditions[name], CONDITION_RULES[name]);
  if (conditions.tail > 0) check(`${phase}.tailMs`, conditions.tailMs, POSITIVE);
  return conditions;
}

/** Throws a RangeError that names the field if the scenario cannot be played. */
export function planOf(scenario: Scenario): Plan {
  if (!isRecord(scenario)) throw new TypeError(`A scenario is an object, but this is ${describeValue(scenario)}.`);
  const { deadlineMs, seconds = [20, 30, 20], replicas = 1, ignoresSignal = false } = scenario;
  const { quotaMs = 1000, hangMs = 30_000, networkMs = 1 } = scenario;
  const normal = conditionsOf('normal', CALM, scenario.normal);
  const troubled = conditionsOf('trouble', normal, scenario.trouble);
  check('deadlineMs', deadlineMs, POSITIVE);
  check('hangMs', hangMs, POSITIVE);
  check('quotaMs', quotaMs, POSITIVE);
  check('networkMs', networkMs, POSITIVE);
  check('ignoresSignal', ignoresSignal, FLAG);
  const isCount = (value: number): boolean => Number.isInteger(value) && value >= 1 && value <= MOST_REPLICAS;
  check('replicas', replicas, numeric(`a whole number from 1 to ${MOST_REPLICAS}`, isCount));
  check('seconds', seconds, ['a list of three lengths', (value) => Array.isArray(value) && value.length === 3]);
  seconds.forEach((length, phase) => check(`seconds[${phase}]`, length, phase === 1 ? POSITIVE : LENGTH));

  const [before, during, after] = seconds;
  const expectedCalls = Math.round(normal.rate * (before + after) + troubled.rate * during);
  if (expectedCalls > MOST_CALLS) {
    throw new RangeError(
      `The scenario makes about ${expectedCalls} calls, and the limit is ${MOST_CALLS}. Lower its rate or its seconds.`,
    );
  }
  return {
    normal,
    troubled,
    deadlineMs,
    replicas,
    ignoresSignal,
    hangMs,
    quotaMs,
    graceMs: 2 * Math.max(hangMs, deadlineMs),
    networkMs,
    expectedCalls,
    troubleStarts: 1000 * before,
    troubleEnds: 1000 * (before + during),
    callsEnd: 1000 * (before + during + after),
  };
}

export const isTroubled = (plan: Plan, time: number): boolean => time >= plan.troubleStarts && time < plan.troubleEnds;

export const conditionsAt = (plan: Plan, time: number): Required<Conditions> =>
  isTroubled(plan, time) ? plan.troubled : plan.normal;
